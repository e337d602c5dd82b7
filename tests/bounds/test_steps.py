"""Each step of docs/bounds.md has a test here, which fails if that step is made too generous."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from flint import ctx
from scipy.special import eval_legendre

from hopper_mpi.bounds import proof
from hopper_mpi.bounds.certificate import Certificate, Cut
from hopper_mpi.bounds.checking import proven_bound
from hopper_mpi.bounds.proof import FalseClaim
from hopper_mpi.model.problem import Setup

HAIR = Fraction(1, 10**12)


def bound_of(setup, jump, degree, cuts=()):
    return proven_bound(Certificate(Setup(setup), jump, 1.0, degree, list(cuts)))


def on_the_equator(places, sides):
    points = [[math.cos(math.pi * place), math.sin(math.pi * place), 0] for place in places]
    return Cut(points, [0] * len(places), [(0, 1, 1.0)], sides)


def random_cut(rng, count, layers=1):
    points = rng.normal(size=(count, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    pairs = [(i, j, rng.normal() / 10) for i, j in itertools.combinations(range(count), 2)]
    return Cut(points.tolist(), rng.integers(layers, size=count).tolist(), pairs)


def exact_least(cut):
    colourings = itertools.product((1, -1), repeat=len(cut.points))
    return min(sum(Fraction(w) * s[i] * s[j] for i, j, w in cut.pairs) for s in colourings)


def test_step_1_no_triangle_is_longer_than_a_great_circle():
    places, sides = [0, 0.7, 1.4], [Fraction(7, 10), Fraction(6, 10) + HAIR, Fraction(7, 10)]
    with pytest.raises(FalseClaim, match="impossible"):
        bound_of("non_antipodal", [(0.5, 1.0)], 9, [on_the_equator(places, sides)])


@pytest.mark.parametrize("tenths", [(0, 2, 5), (0, 5, 2), (2, 0, 5), (0, 2, 5, 9), (0, 7, 12, 3)])
def test_step_1_a_figure_that_is_a_hair_too_wide_does_not_exist(tenths):
    places = [Fraction(n, 10) for n in tenths]
    sides = [1 - abs(1 - abs(a - b)) for a, b in itertools.combinations(places, 2)]
    bound_of("non_antipodal", [(0.5, 1.0)], 9, [on_the_equator(places, sides)])
    sides[sides.index(max(sides))] += HAIR
    with pytest.raises(FalseClaim, match="impossible"):
        bound_of("non_antipodal", [(0.5, 1.0)], 9, [on_the_equator(places, sides)])


@pytest.mark.parametrize("count", [2, 3, 5, 6])
def test_step_2_no_colouring_is_below_the_least_value_even_by_rounding(count):
    rng = np.random.default_rng(count)
    for cut in (random_cut(rng, count) for _ in range(20)):
        assert 0 <= exact_least(cut) - proof._least(cut) < 1e-13


@pytest.mark.parametrize("setup", list(Setup))
def test_steps_3_and_4_give_the_best_harmonic_of_any_class(setup):
    rng, degrees = np.random.default_rng(1), np.arange(1, 400, 1 + setup.is_antipodal)
    for _ in range(25):
        jump = list(zip(rng.integers(5, 95, 2) / 100, rng.normal(size=2), strict=True))
        cut = random_cut(rng, 4, setup.layers)
        goal = sum(w * eval_legendre(degrees, math.cos(math.pi * t)) for t, w in jump)
        best = -math.inf
        for swap in (1, -1)[: setup.layers]:
            total = goal * (-swap if setup.layers == 2 else 1)
            for i, j, weight in cut.pairs:
                sign = swap if cut.lawns[i] != cut.lawns[j] else 1
                total = total + sign * weight * eval_legendre(
                    degrees, np.dot(cut.points[i], cut.points[j])
                )
            best = max(best, total.max())
        expected = (sum(w for _, w in jump) - float(exact_least(cut)) + best) / 2
        assert bound_of(setup, jump, 20_000, [cut]) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("area", [0.01, 0.2, 0.9])
@pytest.mark.parametrize("jump", [[(0.3, 0.5)], [(0.3, 2.0), (0.55, -0.25)]])
def test_step_4_any_area_and_any_total_weight_give_the_plain_spectral_bound(area, jump):
    """Each angle has P = a + (1 − a) P_ℓ(cos θ), if all the power but the area's is in one ℓ."""
    degrees = np.arange(1, 400)
    scores = sum(
        weight * (area + (1 - area) * eval_legendre(degrees, math.cos(math.pi * angle)))
        for angle, weight in jump
    )
    certificate = Certificate(Setup.NON_ANTIPODAL, jump, 1.0, 20_000, [], area)
    assert proven_bound(certificate) == pytest.approx(scores.max(), abs=1e-9)


def test_step_3_only_terms_at_the_very_same_angle_cancel():
    assert bound_of("antipodal", [(0.3, 1.0), (0.7, 1.0)], 10) == pytest.approx(1, abs=1e-12)
    assert bound_of("non_antipodal", [(0.3, 1.0), (0.7, 1.0)], 10) > 1.2
    assert bound_of("antipodal", [(0.3, 1.0), (0.3 + 1e-9, -1.0)], 10) > 0.1


@pytest.mark.parametrize("degree", [3, 7, 51, 999])
def test_step_5_the_tail_covers_the_next_degree_where_bernsteins_bound_is_tight(degree):
    with ctx.workprec(128):
        # Odd degrees give 0.
        tail = proof._greatest([(Fraction(1, 2), Fraction(1))], -1, degree, {})
    assert float(tail) == pytest.approx(math.sqrt(2 / (math.pi * degree)))
    assert float(tail) > abs(eval_legendre(degree + 1, 0))


@pytest.mark.parametrize("angle", [0.03, 0.47, 0.49, 0.9, 0.98])
@pytest.mark.parametrize("weight", [1.0, -1.0])
def test_step_5_no_higher_degree_beats_a_bound_that_stops_early(angle, weight):
    values = weight * eval_legendre(np.arange(1, 3000, 2), math.cos(math.pi * angle))
    for degree in range(2, 120, 3):
        assert bound_of("antipodal", [(angle, weight)], degree) >= (weight + values.max()) / 2
