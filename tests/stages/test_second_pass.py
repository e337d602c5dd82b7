import pytest
from launching import output, small_job, sweep

from hopper_mpi import load_results, score
from hopper_mpi.jobs.checks import check_job
from hopper_mpi.jobs.job import load_job
from hopper_mpi.jobs.starts import StartingLawns
from hopper_mpi.runtime.planning import make_plan

#: The first search at 0.3π ends with the hemisphere.
BLINDED = """
from dataclasses import replace
from hopper_mpi import score
from hopper_mpi.search.pipeline import Search
run = Search.run
def blinded(search):
    if search.offers or str(search.recipe.problem.jump) != "0.3pi":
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
    grid = found["blinded"].grid
    north = score(grid, grid.points @ [0.1, 0.2, 1] > 0, "0.3pi")
    assert found["blinded"].probability - north == pytest.approx(notes["gain"])
    assert notes["gain"] > 5e-3
    assert found["blinded"].probability > found["sound"].probability - 2e-4
    assert len(found["blinded"].details["runners_up"]) > 0


def load(tmp_path, text):
    path = tmp_path / "job.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_job(path)


@pytest.mark.parametrize(
    ("setup", "angles", "offered"),
    [
        ("antipodal", "0.39pi, 0.4pi", True),  # cogwheels meet labyrinths
        ("antipodal", "0.489pi, 0.49pi", True),
        ("antipodal", "0.48pi, 0.49pi", False),  # cells of half the size
        ("antipodal", "0.49pi, 0.51pi", False),  # each is the other's worst lawn
        ("two_lawn", "0.48pi, 0.49pi", False),
        ("non_antipodal", "0.49pi, 0.51pi", True),
        ("antipodal", "0.2pi, 0.3pi", False),
    ],
)
def test_the_second_pass_offers_only_lawns_that_could_fit(tmp_path, setup, angles, offered):
    job = load(tmp_path, f"theta: [{angles}]\nsetups: {setup}\noutput: lawns.h5")
    tasks = make_plan(job, check_job(job)[0], StartingLawns()).tasks
    assert sum(task.stage.name == "second pass" for task in tasks) == 2 * offered
