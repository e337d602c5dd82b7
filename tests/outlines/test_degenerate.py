"""A start may fail because of its geometry, but a bug must not be taken for such a failure."""

import numpy as np
import pytest
from known import problem_at

import hopper_mpi as hop
from hopper_mpi.outlines import drawn
from hopper_mpi.outlines.outline import DegenerateOutline, Origin, OutlineStart
from hopper_mpi.outlines.relaxing import passes
from hopper_mpi.support.team import Team

QUICK = {"grid": "healpix:12", "effort": "quick", "bound": False, "measure": False}
BUGS = [TypeError, ValueError, ZeroDivisionError]


def raising(error):
    def fail(*_):
        raise error("planted")

    return fail


@pytest.mark.parametrize("bug", BUGS)
def test_a_bug_in_a_start_is_reported(bug, monkeypatch):
    monkeypatch.setattr(drawn, "cogwheel", raising(bug))
    with pytest.raises(bug, match="planted"):
        hop.optimise("0.3pi", **QUICK)


def test_a_degenerate_start_leaves_the_others(monkeypatch):
    monkeypatch.setattr(drawn, "cogwheel", raising(DegenerateOutline))
    assert hop.optimise("0.3pi", **QUICK).details["sharpening"]["origin"] == "anneal"


@pytest.mark.slow
@pytest.mark.parametrize("bug", BUGS)
@pytest.mark.parametrize(
    ("place", "keys"),
    [
        ("hopper_mpi.stages.neighbours.relax_offer", {}),
        (
            "hopper_mpi.transitions.shape_solver.relax_at_angle",
            {"transitions": True, "second_pass": False},
        ),
    ],
)
def test_a_bug_in_following_a_shape_ends_the_sweep(place, keys, bug, monkeypatch, tmp_path):
    monkeypatch.setattr(place, raising(bug))
    with pytest.raises(bug, match="planted"):
        hop.sweep(theta=["0.29pi", "0.3pi"], output=tmp_path / "run.h5", **QUICK | keys)


@pytest.mark.parametrize(
    "loops",
    [[], [np.array([(1.0, 0, 0), (0, 1, 0), (0, 0, 1)])]],
    ids=["no edge", "the wrong area"],
)
def test_loops_that_are_no_lawn_are_degenerate(loops):
    start = OutlineStart("start", lambda: [loops], Origin.START)
    with pytest.raises(DegenerateOutline):
        passes.relax_start(problem_at("antipodal", 1.0), start, passes.Relaxation(1e-5, 0), Team())
