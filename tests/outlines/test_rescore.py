import itertools
import math

import numpy as np
import pytest

from benchmarks.polygons import exact_probability, loop_through, random_case
from hopper_mpi import score_outline
from hopper_mpi.model.jump import to_jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.outlines.checking import rescore


@pytest.mark.parametrize("seed", range(100, 112))
def test_estimates_lie_within_their_standard_errors(seed):
    lawns, setup, jump = random_case(seed)
    found = rescore.estimates(lawns, Problem(Setup(setup), to_jump(jump)), seed)
    ((value, error),) = itertools.islice(found, 1)
    assert abs(value - exact_probability(lawns, jump)) < 5 * error + 2e-8 < 2e-5


def test_the_quick_angles_are_as_exact_as_they_claim():
    for angle in [*np.linspace(-3.14, 3.14, 201), *np.linspace(-0.06, 0.06, 101)]:
        assert abs(rescore._angle(3 * math.sin(angle), 3 * math.cos(angle)) - angle) < 1e-15
        assert abs(rescore._rough_acos(math.cos(angle)) - abs(angle)) < 3e-8


def test_bad_guesses_for_far_chains_add_noise_but_no_bias(monkeypatch):
    longitudes = np.arange(3002) * math.tau / 3002
    loops, build = [loop_through(0.3 * np.sin(7 * longitudes), longitudes)], rescore.side_tree_of

    def spoiled(arcs):
        chains = build(arcs)
        chains.nodes[:, 20] += 3 * chains.nodes[:, 21].clip(0, 1)  # This spoils the slivers' areas.
        return chains

    exact = score_outline(loops, 2.0)
    honest = next(rescore.estimates([loops], Problem(Setup.NON_ANTIPODAL, to_jump(2.0))))
    monkeypatch.setattr(rescore, "side_tree_of", spoiled)
    value, error = next(rescore.estimates([loops], Problem(Setup.NON_ANTIPODAL, to_jump(2.0))))
    assert abs(honest[0] - exact) < 4 * honest[1] < 1e-6
    assert abs(value - exact) < 4 * error
    assert error > 3 * honest[1]
