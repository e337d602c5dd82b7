"""These tests cover the search for cuts, where a fault loosens a bound but passes every proof."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.special import eval_legendre

from hopper_mpi.bounds.cliques import STEPS, violated_cliques
from hopper_mpi.bounds.program import Objective, Program, own_pool, settle
from hopper_mpi.bounds.triangles import lattices
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Setup


def test_cliques_are_violated_by_a_singlet_and_come_worst_first():
    """C = cos t lets k signed points sum to 0, which takes a cut to −k/(k − 1)."""
    table = np.cos(np.linspace(0, math.pi, STEPS + 1))[None]
    cuts = violated_cliques(table, [], [9, 5, 11, 7], np.random.default_rng(0))
    sums = [sum(w * np.dot(cut.points[i], cut.points[j]) for i, j, w in cut.pairs) for cut in cuts]
    assert sums == pytest.approx([-k / (k - 1) for k in (5, 7, 9, 11)], abs=1e-3)


@pytest.mark.parametrize("radians", [0.7, 1.3])
def test_the_lattice_of_an_irrational_jump_nearly_fits_pi(radians):
    """Its multiples of a step, and π minus those, then almost coincide."""
    angles = next(lattices([Fraction(radians / math.pi)], 200))
    gaps = [b - a for a, b in itertools.pairwise(angles)]
    step = max(gaps)
    assert -1 % step < step / 20


def test_degrees_are_added_until_the_best_is_among_them():
    """With no cuts, the program's value is the largest P_ℓ(cos θ), which here has ℓ = 11."""
    jump = Fraction(9, 10)
    with own_pool():
        objective = Objective.of(Jump.at(math.pi * jump))
        program = Program(Setup.ANTIPODAL, objective, next(lattices([jump], 10)), 0.0)
        program.add_degrees([(0, 1)])
        program.reached = math.inf
        settle(program, top=1000)
    best = eval_legendre(np.arange(1, 1000, 2), math.cos(math.pi * jump)).max()
    assert program.value == pytest.approx(best)
