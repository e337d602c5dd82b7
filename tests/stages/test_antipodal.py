import pytest
from launching import output, small_job, sweep

from hopper_mpi import load_results, score

#: Only antipodal searches find more than the hemisphere.
BLINDED = """
from dataclasses import replace
from hopper_mpi import score
from hopper_mpi.search.pipeline import Search
run = Search.run
def blinded(search):
    problem, north = search.recipe.problem, (search.grid.points @ [0.1, 0.2, 1] > 0).astype("uint8")
    if problem.setup == "antipodal":
        return run(search)
    lawns = __import__("numpy").array([north, 1 - north][: problem.setup.layers])
    return replace(run(search), lawns=lawns, probability=score(search.grid, lawns, problem.jump))
Search.run = blinded"""


def test_no_setup_ends_below_antipodal_even_with_no_second_pass(tmp_path):
    sweep(job := small_job(tmp_path, theta=["0.3pi", "0.66pi"], second_pass=False), prelude=BLINDED)
    results = load_results(output(job))
    for result in results:
        (antipodal,) = results.select(setup="antipodal", theta=result.theta)
        assert result.grid_probability >= antipodal.grid_probability
        assert score(result.grid, result.lawns, result.theta) == pytest.approx(
            result.grid_probability
        )
    assert results[2].details["second_pass"]["gain"] > 5e-3
