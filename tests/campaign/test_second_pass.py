from launching import output, small_job, sweep

from hopper_mpi import load_results

#: The first search at 0.3π ends with the hemisphere.
BLINDED = """
from dataclasses import replace
from hopper_mpi import score
from hopper_mpi.search.pipeline import Search
run = Search.run
def blinded(search):
    if search.offers or str(search.recipe.jump) != "0.3pi":
        return run(search)
    north = (search.grid.points @ [0.1, 0.2, 1] > 0).astype("uint8")[None]
    return replace(run(search), lawns=north, probability=score(search.grid, north, "0.3pi"))
Search.run = blinded"""


def test_the_second_pass_repairs_a_bad_point(tmp_path):
    keys = {"theta": ["0.29pi", "0.3pi"], "setups": "antipodal", "grid": "healpix:24"}
    found = {}
    for name, prelude in (("sound", None), ("blinded", BLINDED)):
        sweep(job := small_job(tmp_path, name, **keys), prelude=prelude)
        found[name] = load_results(output(job))[1]
    notes = found["blinded"].details["second_pass"]
    assert notes["donor"] == "antipodal 0.29pi"
    assert notes["gain"] > 5e-3
    assert found["blinded"].probability > found["sound"].probability - 2e-4
    assert len(found["blinded"].details["runners_up"]) > 0
