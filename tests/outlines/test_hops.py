import math

import pytest
from launching import searched

from hopper_mpi import score_outline, sharpen
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup
from hopper_mpi.outlines.relaxing.hops import hop
from hopper_mpi.outlines.relaxing.passes import as_sharp
from hopper_mpi.outlines.relaxing.starts import hemisphere
from hopper_mpi.store.archive import pack, unpack
from hopper_mpi.support.team import Team

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


def test_hops_leave_a_saddle_and_resume_to_the_same_outline():
    problem = Problem(Setup.TWO_LAWN, Jump.at(0.29 * math.pi))
    (north, plain), done, saved = hemisphere(problem), {}, []
    found = hop(problem, north, Team(), done, lambda: saved.append(pack(done)))
    assert found["probability"] > plain + 0.01
    scored = score_outline(as_sharp(found, "").outline, "0.29pi")
    assert found["probability"] == pytest.approx(scored, abs=3e-6)
    resumed = hop(problem, north, Team(), unpack(saved[1]), lambda: None)
    assert resumed["vertices"].tobytes() == found["vertices"].tobytes()


@pytest.mark.slow
def test_hops_find_the_better_of_two_rivals_that_the_grid_cannot_tell_apart(monkeypatch):
    found = searched("0.1645pi", "two_lawn", seed=1)
    hopped = sharpen(found)
    monkeypatch.setattr("hopper_mpi.outlines.relaxing.sharpen.hop", lambda *_: None)
    assert hopped.sharp_probability > sharpen(found).sharp_probability + 1e-5
