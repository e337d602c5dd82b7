"""Each allowance under "Rounding" in docs/bounds.md has a test here.

Real errors are far below their proven limits. So each allowance is held to the manual's formula,
in exact fractions where it can be.
"""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx, fmpq

from hopper_mpi.bounds import proof, rounding
from hopper_mpi.bounds.certificate import MAX_DEGREE, Certificate, Cut
from hopper_mpi.bounds.checking import check_certificate, proven_bound
from hopper_mpi.bounds.proof import FalseClaim
from hopper_mpi.bounds.rounding import PrecisionError, precision
from hopper_mpi.model.problem import Setup

STEP = 2.0**-47


@pytest.fixture(autouse=True)
def full_precision():
    with precision():
        yield


def exactly(value):
    return arb(fmpq(*Fraction(value).as_integer_ratio()))


def antipodal(jump, degree=100, cuts=(), claim=1.0):
    return Certificate(Setup.ANTIPODAL, jump, claim, degree, list(cuts))


@pytest.mark.parametrize("numerator", range(-7, 8))
def test_a_fraction_lies_in_its_ball(numerator):
    assert (rounding.ball(Fraction(numerator, 51)) * 51).contains(numerator)


def test_the_float_above_a_ball_is_rounded_up():
    assert all(rounding.above(arb(fmpq(n, 51))) >= Fraction(n, 51) for n in range(-50, 50))


def test_the_float_below_a_ball_is_rounded_down():
    assert all(rounding.below(arb(fmpq(n, 51))) <= Fraction(n, 51) for n in range(-50, 50))


def test_above_takes_the_top_of_a_ball():
    assert rounding.above(arb(1, 0.25)) == pytest.approx(1.25)


@pytest.mark.parametrize("convert", [rounding.float_cosine, rounding.float_weight])
def test_a_ball_as_wide_as_a_rounding_error_is_not_taken_for_a_float(convert):
    with pytest.raises(PrecisionError):
        convert(arb(0.75, 2.0**-53))


def test_a_small_weight_must_be_accurate_relative_to_its_size():
    with pytest.raises(PrecisionError):
        rounding.float_weight(arb(2.0**-50, 2.0**-103))


def test_a_cosine_near_zero_needs_no_relative_accuracy():
    assert rounding.float_cosine(arb(0, 2.0**-120)) == 0


def test_a_ball_that_is_not_finite_has_no_float_above_it():
    with pytest.raises(PrecisionError):
        rounding.above(1 / arb(0, 1))


def test_a_bound_refuses_a_wide_cosine():
    with pytest.raises(PrecisionError):
        proof._greatest([(arb(0.5, 2.0**-53), Fraction(1))], -1, 100, {})


@pytest.mark.parametrize("angle", [1e-4, 0.02, 1.0, 3.1])
def test_the_recurrence_keeps_within_its_proven_error(angle):
    x = math.cos(angle)
    sums = rounding.legendre_sums(np.array([x]), np.ones(1), 20_000)
    with ctx.workprec(200):
        for ell in (1, 2, 50, 1999, 20_000):
            assert abs(arb(x).legendre_p(ell) - sums[ell]) < ell * STEP / math.sin(angle)


def test_the_least_value_is_lowered_for_each_pair_and_each_weight():
    pairs = [(0, 1, 4.0), (0, 2, -2.0), (1, 2, 1.0)]  # Every sum is exact, and the least is −7.
    assert proof._least(Cut(np.eye(3).tolist(), [0] * 3, pairs)) == -7 - Fraction(3 * 7, 2**52)


def test_the_least_value_allows_for_a_weight_that_float64_loses():
    pairs = [(0, 1, 1.0), (0, 2, 2.0**-60)]
    assert proof._least(Cut(np.eye(3).tolist(), [0] * 3, pairs)) <= -1 - Fraction(1, 2**60)


def test_weights_at_one_angle_are_added_exactly():
    jump = [(0.3, 2.0**-70), (0.3, 1.0), (0.3, -1.0)]
    assert proven_bound(antipodal(jump)) == proven_bound(antipodal(jump[:1]))


@pytest.mark.parametrize(("weight", "ell", "value"), [(1, 4, 3 / 8), (-3, 2, -1 / 2)])
def test_a_sum_is_raised_by_the_errors_of_its_degree(weight, ell, value):
    """At a right angle, P_2 and P_4 are exact in float64, so only the allowances are left."""
    greatest = proof._greatest([(Fraction(1, 2), Fraction(weight))], 1, 1000, {})
    excess = (greatest - exactly(weight * value)) / abs(weight)
    assert float(excess) * 2**52 == pytest.approx(32 * ell + 2 * (1 + 6))


def test_the_recurrences_allowance_grows_as_the_sine_falls():
    """With no cuts, a short jump's bound is set by ℓ = 1, where the recurrence may err by this."""
    angle = math.pi * 1e-4
    excess = 2 * proven_bound(antipodal([(1e-4, 1.0)], 20_000)) - 1 - math.cos(angle)
    assert excess == pytest.approx(STEP / math.sin(angle), rel=0.01, abs=0)


def test_the_allowances_count_every_term_whatever_its_sign():
    """Five terms at the cosine 0 sum to 3 P_4(0), and their sizes to 15."""
    terms = [(arb(0), Fraction(weight)) for weight in (1, -2, 3, -4, 5)]
    excess = proof._greatest(terms, 1, 10_000, {}) - exactly(Fraction(9, 8))
    assert float(excess) * 2**52 / 15 == pytest.approx(32 * 4 + 2 * (5 + 6))


def test_the_recurrences_allowance_is_rounded_up():
    """2⁻⁴⁷/3 is above its nearest float."""
    error = rounding.LegendreSum([(arb(0), Fraction(1, 3))]).recurrence_error
    assert rounding.above(error) >= Fraction(STEP) / 3


def test_products_that_underflow_are_allowed_for():
    """Each weight × P_1 rounds to 0, but together they come to over 31 of the least floats."""
    least = Fraction(5e-324)
    greatest = proof._greatest([(arb(0.49), least)] * 64, -1, 5, {})
    assert greatest >= exactly(64 * least * Fraction(0.49))


@pytest.mark.parametrize("weight", [1, -1])
def test_a_term_whose_sine_is_under_a_millionth_counts_in_full(weight):
    assert proof._greatest([(arb(0.99e-6).cos(), Fraction(weight))], -1, 100, {}) == 1


def test_the_recurrence_stays_within_two_at_the_least_sine_and_the_highest_degree():
    assert MAX_DEGREE * STEP / rounding._LEAST_SINE < 1


def test_the_tail_takes_the_top_of_its_ball(monkeypatch):
    monkeypatch.setattr(rounding.LegendreSum, "tail", lambda *_: arb(3, 0.5))
    assert proven_bound(antipodal([(0.3, 1.0)])) == pytest.approx((1 + 3.5) / 2)


@pytest.mark.parametrize("percent", range(51, 60))
def test_the_bound_is_rounded_up(percent):
    """At π, the spectral bound on −P is 1 − 2a, with no sum in float64."""
    area = Fraction(percent, 100)
    certificate = Certificate(Setup.NON_ANTIPODAL, [(1.0, -1.0)], 1.0, 10, [], float(area))
    assert 0 <= Fraction(proven_bound(certificate)) - (1 - 2 * area) < 2**-53


def test_a_claim_one_float_too_low_is_false():
    proven = proven_bound(antipodal([(0.29, 1.0)]))
    with pytest.raises(FalseClaim):
        check_certificate(antipodal([(0.29, 1.0)], claim=math.nextafter(proven, 0)))


def test_a_released_claim_whose_sum_is_exactly_a_float_still_holds():
    """Any further allowance, however small, would round this bound up past its claim."""
    claim = 0.8535533905932804
    assert check_certificate(antipodal([(0.25, 1.0)], claim=claim)) == claim


def claim_lowered(by, *sides):
    """Return a certificate with a cut for each of `sides`, which claims less than it proves."""
    cuts = [Cut([[1, 0, 0], [0, 1, 0]], [0, 0], [(0, 1, 0.1)], one) for one in sides]
    proven = proven_bound(antipodal([(0.29, 1.0)], cuts=cuts))
    return antipodal([(0.29, 1.0)], cuts=cuts, claim=proven - by)


def test_a_rounded_claim_without_exact_sides_passes_with_the_proven_figure():
    certificate = claim_lowered(0.9e-9, None)
    assert check_certificate(certificate) == proven_bound(certificate)


def test_a_claim_without_exact_sides_may_be_no_more_than_a_billionth_too_low():
    with pytest.raises(FalseClaim):
        check_certificate(claim_lowered(1.1e-9, None))


def test_one_cut_with_exact_sides_makes_the_claim_exact():
    with pytest.raises(FalseClaim):
        check_certificate(claim_lowered(1e-15, None, [Fraction(1, 2)]))
