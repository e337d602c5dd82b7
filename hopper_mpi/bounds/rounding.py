"""The arithmetic that the proofs trust: Arb's balls, and float64 with proven errors.

A *ball* (`arb`) is a midpoint and a radius, which are guaranteed to enclose the true value. Balls
are too slow for long Legendre sums, Σ weight × P_ℓ(cos t), so those are in float64, with a bound on
their error. The proofs in `bounds` and `local_models` use both. docs/bounds.md derives the errors,
under "Rounding".
"""

import contextlib
import math
import threading
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import arb, ctx, fmpq

from hopper_mpi.support.compiled import compiled

#: Twice the relative error of one float64 operation.
ULP = Fraction(1, 2**52)
#: Twice the absolute error of a float64 product that underflows.
UNDERFLOW = Fraction(1, 2**1074)
#: The error allowed for one step of the Legendre recurrence. A step errs by at most 15 ULP, its
#: cosine's own error included.
STEP_ERROR = 32 * ULP
#: The precision of the proofs' balls, in bits. It makes their radii negligible beside ULP.
PROOF_BITS = 128
#: A ball may be replaced by a float only if it has this many correct bits. The float is then
#: within ULP of every point in it. The proofs' balls lose about 20 of their bits.
_LEAST_BITS = 80

#: Where sin t is below this, |P_ℓ| ≤ 1 is all that is used. Above it, the recurrence errs by less
#: than 1.
_LEAST_SINE = 1e-6

#: Makes threads take turns, since python-flint has one precision for the whole process.
_PRECISION_LOCK = threading.RLock()


class PrecisionError(ArithmeticError):
    """A ball is too wide to use, so the claim is neither proven nor refuted."""

    def __str__(self) -> str:
        return (
            "Other code lowered python-flint's precision during a proof. All threads share "
            "flint.ctx, so leave it alone until the proof has ended."
        )


@contextlib.contextmanager
def precision(bits: int = PROOF_BITS) -> Iterator[None]:
    """Compute balls with a precision of `bits`, and then restore the caller's.

    python-flint has one precision for the whole process, so threads take turns. Raise
    PrecisionError if other code has lowered it meanwhile.
    """
    with _PRECISION_LOCK, ctx.workprec(bits):
        yield
        if ctx.prec < bits:
            raise PrecisionError


def ball(value: Fraction) -> arb:
    """Return a ball that contains the fraction.

    Exact weights enter the balls' arithmetic through this.
    """
    return arb(fmpq(value.numerator, value.denominator))


def above(ball: arb) -> float:
    """Return a float that no point of the ball exceeds.

    That rounds an upper bound safely. Raise PrecisionError if the ball is not finite.
    """
    if not ball.is_finite():
        raise PrecisionError
    value = float(ball.upper())
    while not ball <= value:
        value = math.nextafter(value, math.inf)
    return value


def below(ball: arb) -> float:
    """Return a float that exceeds no point of the ball.

    That rounds a lower bound safely, such as a local model's visibility.
    """
    return -above(-ball)


def float_cosine(cosine: arb) -> float:
    """Return a float within ULP of every point of a ball around a cosine.

    STEP_ERROR assumes such cosines. Raise PrecisionError if the ball is too wide.
    """
    if cosine.rel_one_accuracy_bits() < _LEAST_BITS:
        raise PrecisionError
    return float(cosine)


def float_value(value: arb) -> float:
    """Return a float within ULP × |value| + 2⁻⁸⁰ of every point of the ball.

    It is for tables of harmonics, whose entries may be 0. Raise PrecisionError if the ball is too
    wide.
    """
    if not value.rad() < 2.0**-_LEAST_BITS:
        raise PrecisionError
    return float(value)


def float_weight(weight: arb) -> float:
    """Return a float within ULP × |weight| of every point of the ball.

    It is for the weights of a float64 sum, whose error bound is relative. Raise PrecisionError if
    the ball is too wide.
    """
    if weight.rel_accuracy_bits() < _LEAST_BITS:
        raise PrecisionError
    return float(weight)


@compiled()
def _legendre_sums(x: np.ndarray, weights: np.ndarray, pair: np.ndarray, sums: np.ndarray) -> None:
    """Set sums[ℓ] = Σ weights[k] × P_ℓ(x[k]), for 1 ≤ ℓ < len(sums).

    The recurrence is (ℓ + 1) P_{ℓ+1} = (2ℓ + 1) x P_ℓ − ℓ P_{ℓ−1}. `x` and `weights` have the shape
    (n,). `pair`, of shape (2, n), holds P₀ and P₁ at first, and is overwritten.
    """
    lower, upper = pair[0], pair[1]
    for ell in range(1, len(sums)):
        total = 0.0
        up = (2 * ell + 1) / (ell + 1)
        down = ell / (ell + 1)
        for k in range(len(x)):
            total += weights[k] * upper[k]
        for k in range(len(x)):
            lower[k], upper[k] = upper[k], up * x[k] * upper[k] - down * lower[k]
        sums[ell] = total


def legendre_sums(cosines: np.ndarray, weights: np.ndarray, degree: int) -> np.ndarray:
    """Return Σ weight × P_ℓ(cosine) at index ℓ, for ℓ = 1 to `degree`.

    Each P_ℓ(cos t) is off by at most ℓ × STEP_ERROR / sin t, as long as that is under 1.
    """
    sums = np.zeros(degree + 1)
    _legendre_sums(cosines, weights, np.array([np.ones_like(cosines), cosines]), sums)
    return sums


class _Term(NamedTuple):
    """The term weight × P_ℓ(cos t), as floats for the sum and as balls for its errors."""

    cosine: float
    weight: float
    sine: arb
    #: |weight|.
    size: arb


class LegendreSum:
    """Σ weight × P_ℓ(cosine) for ℓ ≥ 1, in float64.

    It is off by at most `left_out` + `summation_error` + ℓ × `recurrence_error`.
    """

    def __init__(self, terms: list[tuple[arb, Fraction]]) -> None:
        """Take terms that are each a ball around a cosine, and an exact weight."""
        self._count = len(terms)
        self._terms = []
        #: Σ |weight| of the terms that are too near 0 or π for the recurrence.
        self.left_out = Fraction(0)
        for cosine, weight in terms:
            square = 1 - cosine * cosine
            term = _Term(float_cosine(cosine), float(weight), square.sqrt(), ball(abs(weight)))
            if square > _LEAST_SINE**2:
                self._terms.append(term)
            else:
                self.left_out += abs(weight)

    def values(self, degree: int) -> np.ndarray:
        """Return the sum for each ℓ from 1 to `degree`, at the index ℓ."""
        cosines = np.array([term.cosine for term in self._terms], float)
        weights = np.array([term.weight for term in self._terms], float)
        return legendre_sums(cosines, weights, degree)

    @property
    def recurrence_error(self) -> arb:
        """Bound the recurrence's error, divided by ℓ: STEP_ERROR × Σ |weight| / sin t."""
        return ball(STEP_ERROR) * sum((term.size / term.sine for term in self._terms), arb(0))

    @property
    def summation_error(self) -> arb:
        """Bound the error of multiplying and adding the terms.

        Each term meets under count + 6 roundings, with a P_ℓ within ±2, and its product may
        underflow. Both allowances are twice what is needed, so the larger covers the two errors
        together.
        """
        size = sum((term.size for term in self._terms), arb(0))
        return (size * ball(2 * ULP * (self._count + 6))).max(ball(UNDERFLOW * len(self._terms)))

    def tail(self, degree: int) -> arb:
        """Bound the sum of the terms that are not left out, for every ℓ above `degree`.

        By Bernstein's inequality, |P_ℓ(cos t)| ≤ min(1, √(2/(πℓ sin t))). That lets a proof cover
        all the degrees that it does not sum.
        """
        reach = arb.pi() * degree
        return sum((t.size * (2 / (reach * t.sine)).sqrt().min(1) for t in self._terms), arb(0))
