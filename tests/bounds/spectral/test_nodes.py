"""Step 3 of an inequality's proof bounds the mean of |f| over the sphere, from nodes alone."""

import numpy as np
import pytest
from harmonics import even_points, harmonic
from scipy.special import eval_legendre

from hopper_mpi.bounds.spectral.covering import RINGS
from hopper_mpi.bounds.spectral.nodes import degrees_of, mean_size, sharpened_nodes, tables
from hopper_mpi.model.problem import Setup


def node_points(rings):
    z = np.polynomial.legendre.leggauss(rings)[0][::-1][: rings // 2, None]
    turn = np.arange(2 * rings) * np.pi / rings
    radius = np.sqrt(1 - z**2)
    return np.stack(np.broadcast_arrays(radius * np.cos(turn), radius * np.sin(turn), z), axis=-1)


@pytest.mark.parametrize(("degree", "m"), [(0, 0), (1, 1), (2, -1), (7, 4), (63, 0), (63, -40)])
def test_the_tables_hold_scipys_harmonics(degree, m):
    legendre, waves, _ = tables(64, 63)
    ours = legendre[abs(m), degree][:, None] * waves[m]
    assert ours == pytest.approx(harmonic(degree, m, node_points(64)), abs=1e-11)


@pytest.mark.parametrize("top", [20, 21, 63])
def test_the_kernel_is_the_sharpest_that_the_nodes_integrate_exactly(top):
    """Its factor for degree 1 is the largest zero of P_n, and K Y has the degree 2n − 2 + top."""
    n = max(n for n in range(64) if 2 * n - 2 + top < 2 * 64)
    stretch = sharpened_nodes(Setup.ANTIPODAL, top, 64).stretch[0, 0, 0]
    assert 1 / stretch == pytest.approx(np.polynomial.legendre.leggauss(n)[0].max(), abs=1e-13)


@pytest.mark.parametrize("rings", RINGS)
@pytest.mark.parametrize("degree", range(1, 22, 2))
def test_the_mean_of_a_zonal_harmonic_is_bounded_from_above(degree, rings):
    """A plain sum over the nodes is too low for about half of these."""
    y = np.zeros((1, 1, 43, 11), np.float32)
    y[0, 0, 0, degree // 2] = 1
    heights = (np.arange(200_000) + 0.5) / 200_000
    true = np.sqrt(2 * degree + 1) * abs(eval_legendre(degree, heights)).mean()
    (bound,) = mean_size(sharpened_nodes(Setup.ANTIPODAL, 21, rings), y)
    assert true < bound < true * (1 + 4 * (degree + 1) ** 2 / rings**2)


@pytest.mark.parametrize("setup", Setup)
def test_the_mean_of_any_field_is_just_above_a_fine_integral(setup):
    degrees = degrees_of(setup, 5)
    y = (np.random.default_rng(1).normal(size=degrees.shape) * (degrees >= 0)).astype(np.float32)
    points = even_points(40_000)
    fields = np.zeros((2, len(points)))
    for kind, order, slot in np.argwhere(degrees >= 0):
        m = order if order <= 5 else order - 11
        fields[kind] += y[kind, order, slot] * harmonic(degrees[kind, order, slot], m, points)
    lawns = [fields[0] + fields[1], fields[0] - fields[1]][: setup.layers]
    (bound,) = mean_size(sharpened_nodes(setup, 5, 192), y[None])
    assert 1 < bound / np.abs(lawns).mean() < 1.002


def test_rounding_in_float32_never_lowers_the_sum_over_the_nodes():
    nodes = sharpened_nodes(Setup.ANTIPODAL, 9, 64)
    y = np.random.default_rng(2).normal(size=(100, 1, 19, 5)).astype(np.float32)
    legendre, waves, areas = tables(64, 9)
    table = legendre[abs(np.r_[0:10, -9:0])[:, None], np.arange(1, 10, 2)]
    values = np.einsum("bms,msr,ma->bra", (y * nodes.stretch)[:, 0], table, waves, optimize=True)
    excess = mean_size(nodes, y) / (abs(values).sum(axis=2) @ areas) - 1
    assert (excess > 1e-5).all()
    assert (excess < 2e-4).all()
