from functools import partial

import pytest
from launching import brackets_of, output, small_job, sweep
from programs import patches

from hopper_mpi import load_results, optimise
from hopper_mpi.jobs.checks import check_job
from hopper_mpi.jobs.job import load_job
from hopper_mpi.jobs.starts import StartingLawns
from hopper_mpi.outlines.outline import Origin, ScoredOutline
from hopper_mpi.runtime.planning import make_plan
from hopper_mpi.stages.neighbours import NeighboursStage, Offers
from hopper_mpi.stages.stage import Work
from hopper_mpi.support.team import Team

#: Only the antipodal point at 0.28π finds its own outline. The others end with the hemisphere.
ONE_OUTLINE = partial(patches.sharpen_only, "antipodal 0.28pi")
KEYS = {"theta": ["0.28pi", "0.285pi", "0.29pi"], "setups": ["antipodal", "two_lawn"]}
KEYS |= {"sharpen": True, "measure": False}


@pytest.mark.slow
def test_a_shape_travels_along_the_angles_and_to_the_other_setups(tmp_path):
    sweep(job := small_job(tmp_path, **KEYS), patches=[ONE_OUTLINE])
    results = load_results(output(job))
    one, two = results[:3], results[3:]
    origins = [result.details["sharpening"]["start"] for result in one[1:]]
    assert origins[0] in ("neighbour 0.28pi", "neighbour 0.29pi")  # The shape may come back better.
    assert origins[1] == "neighbour 0.285pi"
    assert one[2].sharp_probability == pytest.approx(0.723702, abs=3e-6)
    assert all(b.sharp_probability >= a.sharp_probability for a, b in zip(one, two, strict=True))
    assert "(neighbours)" not in sweep(job)
    sweep(other := small_job(tmp_path, "other", **KEYS), 2, patches=[ONE_OUTLINE])
    assert brackets_of(other) == brackets_of(job)


@pytest.mark.parametrize(
    ("keys", "is_offered"),
    [
        ({"theta": "0.39pi, 0.4pi"}, True),
        ({"theta": "0.39pi, 0.4pi", "second_pass": False}, False),
        ({"theta": "0.489pi, 0.49pi"}, True),
        ({"theta": "0.48pi, 0.49pi"}, False),  # The cells are half the size.
        ({"theta": "0.49pi, 0.51pi"}, False),  # Each is the other's worst lawn.
        ({"theta": "0.49pi, 0.51pi", "setups": "non_antipodal"}, True),
        ({"theta": "0.2pi, 0.3pi"}, False),
    ],
)
def test_only_shapes_that_could_fit_are_carried(keys, is_offered):
    job = load_job(None, keys)
    tasks = make_plan(job, check_job(job)[0], StartingLawns()).tasks
    assert any(task.stage.name == "neighbours" for task in tasks) == is_offered


def test_a_small_gain_from_a_neighbour_is_kept():
    best = optimise("0.29pi", grid="healpix:24", effort="quick", bound=False)
    offer = ScoredOutline(best.outline, 0.0, "neighbour", Origin.NEIGHBOUR)
    for held, is_taken in ((best.probability - 3e-6, True), (best.probability + 3e-6, False)):
        inputs = Offers(
            ScoredOutline(best.outline, held, "held", Origin.GRID), [(offer, best.theta)]
        )
        work = Work(best.problem, best.grid, 1, inputs, None, load_job(None, {"theta": 1}), Team())
        assert bool(NeighboursStage().run(work)) == is_taken
