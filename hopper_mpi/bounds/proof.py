"""The bound that a certificate proves, with every rounding error accounted for.

docs/bounds.md gives the argument, and numbers the steps. Weights are added as exact fractions.
What is irrational is held in Arb's balls. The two long sums are in float64, with proven errors.
"""

import functools
import itertools
import math
from collections import defaultdict
from fractions import Fraction

import numpy as np
from flint import arb, ctx, fmpq

from hopper_mpi.bounds.certificate import Certificate, Cut
from hopper_mpi.model.jump import simple_fraction
from hopper_mpi.model.problem import Setup
from hopper_mpi.support.compiled import compiled

#: Twice the relative error of one float64 operation.
ULP = Fraction(1, 2**52)
#: One step of the recurrence errs by at most 15 of those, its cosine's own error included.
STEP_ERROR = 32 * ULP
#: Below this sine, |P_ℓ| ≤ 1 is all that is used. Above it, the recurrence errs by less than 1.
_LEAST_SINE = 1e-6
#: How far a point may be from where its exact sides put it, in radians. No proof rests on it.
_AGREEMENT = 1e-9

#: An angle: exactly, as a multiple of π, or else as a ball around its cosine.
Angle = Fraction | arb


class FalseClaim(Exception):
    """A claim that does not follow from what is offered for it."""


def ball(value: Fraction) -> arb:
    return arb(fmpq(value.numerator, value.denominator))


def above(ball: arb) -> float:
    value = float(ball.upper())
    while not ball <= value:
        value = math.nextafter(value, math.inf)
    return value


def _exists(sides: dict[tuple[int, int], Fraction], count: int) -> bool:
    """Whether the sides are those of a spherical triangle, or of points on one great circle."""
    if not all(0 <= side <= 1 for side in sides.values()):
        return False
    if count == 3:
        a, b, c = sides.values()
        return abs(a - b) <= c <= a + b and a + b + c <= 2
    places = [Fraction(0)]
    for j in range(1, count):
        fitting = [
            place
            for place in (sides[0, j], -sides[0, j])
            if all(1 - abs(1 - abs(place - places[i])) == sides[i, j] for i in range(j))
        ]
        if not fitting:
            return False
        places.append(fitting[0])
    return True


def _angles(cut: Cut, name: str) -> dict[tuple[int, int], Angle]:
    """Step 1: the distances within a figure that is known to exist."""
    points = [[x / math.hypot(*point) for x in point] for point in cut.points]
    opposites = [[-x for x in point] for point in points]
    pairs = list(itertools.combinations(range(len(points)), 2))
    drawn = [
        2
        * math.atan2(math.dist(points[i], points[j]), math.dist(points[i], opposites[j]))
        / math.pi
        for i, j in pairs
    ]
    exact = cut.sides or [Fraction(side).limit_denominator(10**4) for side in drawn]
    sides = dict(zip(pairs, exact, strict=True))
    agrees = all(abs(a - b) * math.pi < _AGREEMENT for a, b in zip(exact, drawn, strict=True))
    if agrees and _exists(sides, len(points)):
        return dict(sides)
    if cut.sides:
        cause = "are not those of its points" if _exists(sides, len(points)) else "are impossible"
        raise FalseClaim(f"the sides of {name} {cause}")

    # The coordinates themselves are exact numbers, and their directions are the figure.
    def dot(i: int, j: int) -> arb:
        return sum((arb(x) * y for x, y in zip(cut.points[i], cut.points[j], strict=True)), arb(0))

    return {(i, j): dot(i, j) / (dot(i, i) * dot(j, j)).sqrt() for i, j in pairs}


def _least(cut: Cut) -> Fraction:
    """Step 2: no colouring takes the cut's sum below this."""
    codes = np.arange(2 ** (len(cut.points) - 1))
    totals = 0.0
    for i, j, weight in cut.pairs:
        totals += weight * (1 - 2 * ((codes >> i ^ codes >> j) & 1))
    size = sum(abs(Fraction(weight)) for _, _, weight in cut.pairs)
    return Fraction(np.min(totals)) - len(cut.pairs) * ULP * size


@compiled()
def _legendre_sums(x: np.ndarray, weights: np.ndarray, pair: np.ndarray, sums: np.ndarray) -> None:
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
    """Σ weight × P_ℓ(cosine) for ℓ = 1 to `degree`, at index ℓ."""
    sums = np.zeros(degree + 1)
    _legendre_sums(cosines, weights, np.array([np.ones_like(cosines), cosines]), sums)
    return sums


@functools.lru_cache(maxsize=2**12)
def _cosine(angle: Fraction) -> arb:
    """cos(π × angle). It is cached, since each class of harmonics asks for the same ones."""
    return ball(angle).cos_pi()


def _greatest(terms: list[tuple[Angle, Fraction]], parity: int, degree: int) -> arb:
    """Steps 4 and 5: at least Σ weight × P_ℓ(cos angle), for every ℓ ≥ 1 with (−1)^ℓ = parity."""
    merged: dict[Fraction, Fraction] = defaultdict(Fraction)
    balls = [(angle, weight) for angle, weight in terms if isinstance(angle, arb)]
    for angle, weight in terms:
        if isinstance(angle, Fraction):
            merged[min(angle, 1 - angle)] += weight * (parity if 2 * angle > 1 else 1)
    level = ball(merged.pop(Fraction(0), Fraction(0)))
    balls += [(_cosine(angle), weight) for angle, weight in merged.items() if weight]
    cosines = []
    weights = []
    tail = arb(0)
    drift = arb(0)
    error = arb(0)
    ulp = ball(ULP)
    step_error = ball(STEP_ERROR)
    reach = arb.pi() * degree
    for cosine, weight in balls:
        size = ball(abs(weight))
        square = 1 - cosine * cosine
        if not (square > _LEAST_SINE**2 and abs(cosine - float(cosine)) < ulp):
            level += size
            continue
        cosines.append(float(cosine))
        weights.append(float(weight))
        sine = square.sqrt()
        tail += size * (2 / (reach * sine)).sqrt().min(1)
        drift += size * step_error / sine
        error += size * 2 * ulp * (len(balls) + 6)
    sums = legendre_sums(np.array(cosines, float), np.array(weights, float), degree)
    sums += np.arange(degree + 1) * above(drift)
    return level + tail.max(error + float(sums[1 if parity < 0 else 2 :: 2].max()))


def classes(setup: Setup) -> list[tuple[int, int]]:
    """The kinds of harmonic in a setup: the sign of L2 against L1 in it, and (−1)^ℓ."""
    signs = (1, -1) if setup is Setup.TWO_LAWN else (1,)
    return list(itertools.product(signs, (-1,) if setup.is_antipodal else (-1, 1)))


def proven_bound(certificate: Certificate) -> float:
    """A float that no lawn's P exceeds. The certificate's own claim plays no part."""
    with ctx.workprec(128):
        two = certificate.setup is Setup.TWO_LAWN
        # Step 3. A term is an angle, a weight, and whether it joins two different lawns.
        terms: list[tuple[Angle, Fraction, bool]] = [
            (simple_fraction(angle), Fraction(-w if two else w), two)
            for angle, w in certificate.jump
        ]
        area = simple_fraction(certificate.area)
        fixed = (2 * area - 1) ** 2  # the power in degree 0
        # P = Σ weight − (Σ weight − C)/4a, and this is 4a P without the harmonics' part of C.
        constant = (4 * area - 1) * sum(Fraction(weight) for _, weight in certificate.jump)
        for number, cut in enumerate(certificate.cuts, start=1):
            angles = _angles(cut, f"cut {number}")
            constant -= _least(cut)
            for i, j, weight in cut.pairs:
                angle = Fraction(0) if i == j else angles[min(i, j), max(i, j)]
                terms.append((angle, Fraction(weight), cut.lawns[i] != cut.lawns[j]))
        constant += fixed * sum(weight for _, weight, _ in terms)
        bounds = []
        for swap, parity in classes(certificate.setup):
            signed = [(angle, weight * swap**across) for angle, weight, across in terms]
            rest = ball(1 - fixed) * _greatest(signed, parity, certificate.degree)
            bounds.append(above((ball(constant) + rest) / ball(4 * area)))
        return max(bounds)


def check_certificate(certificate: Certificate) -> float:
    """The bound that is proven. Raises FalseClaim if that is above the one that is claimed.

    A program that gives no exact sides worked in floats, so its claim may be rounded down.
    """
    is_rounded = certificate.cuts and not any(cut.sides for cut in certificate.cuts)
    if (proven := proven_bound(certificate)) > certificate.bound + (1e-9 if is_rounded else 0):
        raise FalseClaim(f"it claims P ≤ {certificate.bound!r}, but proves only P ≤ {proven!r}")
    return proven
