import pytest
from launching import output, small_job, sweep

from hopper_mpi import load_results, score, verify

#: Only antipodal searches find more than the hemisphere.
BLINDED = """
from hopper_mpi.search.grid_search import GridSearch
run = GridSearch.run
def blinded(search, *given):
    problem, north = search.recipe.problem, (search.grid.points @ [0.1, 0.2, 1] > 0).astype("uint8")
    if problem.setup == "antipodal":
        return run(search, *given)
    lawns = __import__("numpy").array([north, 1 - north][: problem.setup.layers])
    return run(search, *given)._replace(lawns={"north": lawns})
GridSearch.run = blinded"""


@pytest.mark.slow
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


#: Only antipodal outlines find more than the hemisphere.
BLUNTED = """
from hopper_mpi.solving import outline
own = outline.sharpen
outline.sharpen = lambda p, *rest: own(p, *rest) if p.setup == "antipodal" else (None, {})"""


@pytest.mark.slow
def test_no_outline_ends_below_the_antipodal_one_even_for_a_mix(tmp_path):
    keys = {"theta": ["0.29pi", "0.8@0.29pi + 0.2@0.7pi"], "second_pass": False, "sharpen": True}
    sweep(job := small_job(tmp_path, **keys), prelude=BLUNTED)
    results = load_results(output(job))
    for antipodal in results.select(setup="antipodal"):
        for other in results.select(theta=antipodal.jump, setup="two_lawn, non_antipodal"):
            assert other.details["sharpening"]["start"] == "antipodal"
            assert other.sharp_probability >= antipodal.sharp_probability
    assert verify(results) == []
