"""Outlines reach known values from poor starts."""

import math

import numpy as np
import pytest
from known import best_sharp

from benchmarks.polygons import loop_through, wheel
from hopper_mpi import Outline, score_outline
from hopper_mpi.model.jump import to_jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.outlines.relaxing.ascent import Round
from hopper_mpi.outlines.relaxing.front import Front
from hopper_mpi.outlines.relaxing.lbfgs import Curvature
from hopper_mpi.outlines.relaxing.relax import relax
from hopper_mpi.outlines.scoring.probability import outline_probability

LONGITUDES = np.arange(126) * math.tau / 126


@pytest.mark.parametrize(
    ("setup", "angle", "lawns"),
    [
        ("antipodal", 0.29, [[wheel(7, 0.05)]]),
        ("non_antipodal", 0.25, [[wheel(8, 0.6)]]),
        ("two_lawn", 0.29, [[wheel(3, 0.2)], [wheel(3, -0.2)[::-1]]]),
    ],
)
def test_poor_cogs_relax_to_the_best_known(setup, angle, lawns):
    known, theta = best_sharp(setup, angle), angle * math.pi
    assert score_outline(Outline.of(lawns), theta, setup) < known - 3e-3
    found = relax(lawns, Problem(Setup(setup), to_jump(theta)), 3e-7, 300)
    assert -2e-6 < score_outline(Outline.of(found), theta, setup) - known < 1e-5


def test_a_wavy_edge_relaxes_to_the_hemisphere_where_that_is_proven_best():
    wavy = [[loop_through(0.3 * np.sin(3 * LONGITUDES), LONGITUDES)]]
    (found,) = relax(wavy, Problem(Setup.ANTIPODAL, to_jump("pi/4")), 3e-7, 300)
    assert score_outline(found, "pi/4") == pytest.approx(0.75, abs=1e-6)


def test_a_step_keeps_the_area_to_first_order():
    gradient, preconditioner, spans = np.random.default_rng(0).uniform(0.5, 2, (3, 50))
    direction = Curvature(preconditioner, spans).step_for(gradient)
    assert direction @ spans == pytest.approx(0, abs=1e-12)
    assert direction.std() > 0.1


def test_a_shake_sets_off_the_cogs_that_a_plain_equator_hides():
    problem, equator = Problem(Setup.ANTIPODAL, to_jump("0.29pi")), [[wheel(7, 0.0)]]
    assert score_outline(Outline.of(relax(equator, problem, 1e-5, 60)), "0.29pi") > 0.712


@pytest.mark.parametrize("setup", [Setup.ANTIPODAL, Setup.NON_ANTIPODAL])
def test_the_gradient_predicts_the_score_at_a_fixed_area(setup):
    problem, cap = Problem(setup, to_jump("0.29pi")), 0.3 * (not setup.is_antipodal)
    edge = 0.3 * np.sin(3 * LONGITUDES) + cap * np.cos(2 * LONGITUDES) ** 4
    front = Front.of([loop_through(edge, LONGITUDES)], setup.is_antipodal).covering(0.5)
    move = 1e-3 * np.exp(3 * front.points[:, 2] * (1 if cap else front.points[:, 2]))
    up, down = (
        outline_probability([front.moved(sign * move).covering(0.5).loops()], problem, 1e-9)
        for sign in (1, -1)
    )
    gradient = Round([front], problem.jump, 1.0).gradient(np.zeros(len(move)))
    assert gradient @ move == pytest.approx((up - down) / 2, rel=0.02, abs=1e-8)
