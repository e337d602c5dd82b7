"""Each allowance under "Rounding" in docs/local-models.md has a test here.

Real errors are far below their proven limits. So each allowance is held to the manual's formula,
by a plain sum over all pairs of nodes.
"""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import arb
from scipy.special import roots_legendre

from hopper_mpi.bounds.proof import FalseClaim
from hopper_mpi.bounds.rounding import PrecisionError, precision
from hopper_mpi.local_models import proof
from hopper_mpi.local_models.mixture import MAX_RINGS, Mixture

KRIVINE = math.pi / (2 * math.asinh(1))


@pytest.fixture(autouse=True)
def full_precision():
    with precision():
        yield


def hemispheres(rings, weights=(1.0,), bob=1):
    """Alice has the north in every pair. Bob has it too, or with −1 the south."""
    colours = np.ones((len(weights), 2, rings // 2, 2 * rings), np.int8)
    colours[:, 1] = bob
    return Mixture(0.0, np.array(weights), colours)


def mean_inverse_sine(rings):
    """Return Σ w_j w_k / sin t over pairs of distinct northern nodes, whose weights sum to 1."""
    heights, weights = (values[rings // 2 :] for values in roots_legendre(rings))
    z, turn = np.meshgrid(heights, np.arange(2 * rings) * math.pi / rings, indexing="ij")
    radius = np.sqrt(1 - z * z)
    nodes = np.stack([radius * np.cos(turn), radius * np.sin(turn), z], -1).reshape(-1, 3)
    sines = np.linalg.norm(np.cross(nodes[:, None], nodes), axis=2)
    np.fill_diagonal(sines, np.inf)
    weights = np.repeat(weights, 2 * rings) / (2 * rings)
    return weights @ (1 / sines) @ weights


@pytest.mark.parametrize(("rings", "pairs", "bob"), [(2, 1, 1), (4, 40, -1), (12, 3, 1)])
def test_each_overlap_has_the_radius_that_the_manual_gives(rings, pairs, bob):
    radii = [float(one.rad()) for one in proof._overlaps(hemispheres(rings, [1.0] * pairs, bob))]
    recurrence = np.arange(1, 2 * rings - 2, 2) * 2.0**-47 * 2 * mean_inverse_sine(rings)
    summation = 2.0**-51 * (pairs + rings + 10)
    assert radii == pytest.approx(recurrence + summation, rel=1e-6, abs=0)


def test_a_radius_takes_the_top_of_its_own_ball(monkeypatch):
    monkeypatch.setattr(proof, "_summation_error", lambda _: arb(1, 0.5))
    assert proof._overlaps(hemispheres(2))[0].rad() >= 1.5


def test_the_spectrum_keeps_the_radii_of_the_overlaps():
    mixture = hemispheres(6)
    factors = np.array(proof.damping(6), float) ** 2 * (2 * np.arange(1, 10, 2) + 1)
    wanted = factors * [float(one.rad()) for one in proof._overlaps(mixture)]
    radii = [float(one.rad()) for one in proof.spectrum(mixture)]
    assert radii == pytest.approx(wanted, rel=1e-6, abs=0)


def test_the_first_damping_factor_is_a_ball_around_the_largest_zero():
    """(t − t₁) K(t) is P_n times a lower polynomial, so its mean is 0. P_2 has t₁ = 1/√3."""
    (factor,) = proof.damping(2)
    assert (3 * factor**2).contains(1)


def test_the_visibility_takes_the_lowest_first_coefficient():
    assert proof._visibility([arb(0.5, 0.125)]) == pytest.approx(0.375)


@pytest.mark.parametrize("middle", [0.25, -0.25, 0.0])
def test_the_visibility_takes_the_largest_size_of_every_other_coefficient(middle):
    visibility = proof._visibility([arb(0.5), arb(middle, 0.125), arb(0.0625)])
    assert visibility == pytest.approx(0.5 / (1 + KRIVINE * (abs(middle) + 0.125 + 0.0625)))


@pytest.mark.parametrize("excess", range(1, 13))
def test_the_visibility_is_the_exact_one_rounded_down(excess):
    visibility = proof._visibility([arb(1), arb(excess)])
    exact = 1 / (1 + arb.pi() / (2 * arb(1).asinh()) * excess)
    assert visibility <= exact < math.nextafter(visibility, 1)


def test_each_share_is_rounded_only_once():
    """In float64, the sum of these weights is 1."""
    weights = [1.0] + [2.0**-53] * 3
    mixture = hemispheres(2, weights)
    mixture.colours[1:] = 0
    share = proof._products(mixture)[0, 0, 0] / 4  # There is one ring of four nodes.
    assert share == float(1 / sum(map(Fraction, weights)))


def test_products_of_colours_are_exact_on_the_most_rings():
    """One odd colour makes the sum 2 × (512 − 2), and a share of 1/7 needs all of float64."""
    mixture = hemispheres(MAX_RINGS, [1.0, 6.0])
    mixture.colours[0, 0, :, 0] = -1
    mixture.colours[1] = 0
    assert float(proof._products(mixture)[1, 0, 0]) == 1020 * (1 / 7)


def test_the_parts_of_an_overlap_are_added_with_one_rounding(monkeypatch):
    """Four rings have three pairs of northern rings. Adding their parts in turn would give 0."""
    parts = iter([2.0**80, 1.0, -(2.0**80)])
    monkeypatch.setattr(proof, "legendre_sums", lambda *_: np.full(6, next(parts)))
    assert float(proof._overlaps(hemispheres(4, bob=0))[0]) == 1


def test_cosines_that_are_too_wide_stop_the_proof(monkeypatch):
    nodes = [(z + arb(0, 2.0**-53), w) for z, w in proof.gauss_rule(4)]
    monkeypatch.setattr(proof, "gauss_rule", lambda _: nodes)
    with pytest.raises(PrecisionError):
        proof._overlaps(hemispheres(4))


def test_weights_that_are_too_wide_stop_the_proof(monkeypatch):
    nodes = [(z, w * arb(1, 2.0**-53)) for z, w in proof.gauss_rule(4)]
    monkeypatch.setattr(proof, "gauss_rule", lambda _: nodes)
    with pytest.raises(PrecisionError):
        proof._overlaps(hemispheres(4))


@pytest.mark.parametrize("angle", [0.99e-4, math.pi / 2 - 0.49e-4])
def test_nodes_too_near_each_other_or_an_antipode_prove_nothing(angle, monkeypatch):
    """The second ring lies at this angle from the pole: next to it, or next to the equator."""
    nodes = [(arb(0.5), arb(0.5)), (arb(angle).cos(), arb(0.5))]
    monkeypatch.setattr(proof, "gauss_rule", lambda _: nodes)
    with pytest.raises(FalseClaim, match="too close"):
        proof._overlaps(hemispheres(4))


def test_the_closest_nodes_of_the_most_rings_are_far_enough_apart():
    height = roots_legendre(MAX_RINGS)[0].max()
    cosine = height**2 + (1 - height**2) * math.cos(math.pi / MAX_RINGS)
    assert proof._inverse_sines(np.array([cosine]), np.ones(1)) == pytest.approx(2 / 1.15e-4, 0.01)
