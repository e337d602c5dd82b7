import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import eval_legendre

from hopper_mpi.model import theory
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.kernels import Shell, parse_kernel
from hopper_mpi.model.problem import Problem, Setup


def test_legendre_polynomials_agree_with_scipy():
    assert np.allclose(theory.legendre(2.9, 300), eval_legendre(np.arange(301), math.cos(2.9)))


def test_the_leading_degree_changes_where_the_paper_says():
    def leading(angle):
        return theory.leading_degree(Problem(Setup.ANTIPODAL, Jump.at(angle * math.pi)))

    assert {leading(angle) for angle in np.arange(0.01, 0.3915, 0.0005)} == {1}
    assert leading(0.3925) == 5
    assert leading(0.5675) == 7
    assert leading(0.5685) == 3
    assert leading(0.5) is None


def test_each_setups_spectral_bound_has_its_closed_form():
    assert theory.upper_bound(Problem(Setup.ANTIPODAL, Jump.at(0.6))) == pytest.approx(
        math.cos(0.3) ** 2
    )
    assert theory.upper_bound(Problem(Setup.TWO_LAWN, Jump.at(math.pi - 0.6))) == pytest.approx(
        math.cos(0.3) ** 2
    )
    assert theory.upper_bound(Problem(Setup.NON_ANTIPODAL, Jump.at(math.pi / 2))) == pytest.approx(
        0.5 + 3 / 16
    )


@pytest.mark.parametrize("ratio", [0.4, 1.0, 1.5, 2.0, 3.7])
def test_planar_success_is_the_mean_over_directions(ratio):
    def success(direction):
        heights = (np.arange(4000) + 0.5) / 4000 + ratio * math.sin(direction)
        return (np.floor(heights) % 2).mean()

    sampled = np.mean([success(d) for d in (np.arange(500) + 0.5) * math.pi / 1000])
    assert theory.planar_success(ratio) == pytest.approx(sampled, abs=1e-4)
    integral = quad(lambda d: theory.planar_success_by_direction(ratio, d), 0, math.pi / 2)[0]
    assert theory.planar_success(ratio) == pytest.approx(2 * integral / math.pi, abs=1e-7)


@pytest.mark.parametrize("kernel", ["cosine", "gaussian:0.1rad"])
def test_a_smoothed_jumps_eigenvalues_are_the_kernels_mean_of_the_sharp_ones(kernel):
    jump, h, degrees = Jump.at(1.3, parse_kernel(kernel)), 0.05, np.arange(41)
    angles = np.linspace(0.7, 1.9, 4001)
    weights = Shell(1.3, h, jump.kernel).weight_at(angles) * np.sin(angles)
    expected = np.average(eval_legendre(degrees[:, None], np.cos(angles)), axis=1, weights=weights)
    assert theory.jump_eigenvalues(jump, 40, h) == pytest.approx(expected, abs=2.5e-3)
