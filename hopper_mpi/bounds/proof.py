"""The bound that a certificate proves, with every rounding error accounted for.

docs/bounds.md gives the argument, and numbers the steps. Weights are added as exact fractions.
What is irrational is held in Arb's balls. The two long sums are in float64, with proven errors.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import arb

from hopper_mpi.bounds.certificate import Band, Certificate, Cut
from hopper_mpi.bounds.jitter import Spectrum, jump_terms
from hopper_mpi.bounds.rounding import (
    ULP,
    LegendreSum,
    above,
    ball,
    precision,
)
from hopper_mpi.model.jump import simple_fraction
from hopper_mpi.model.problem import Setup

#: How far a point may be from where its exact sides put it, in radians. No proof rests on it.
_AGREEMENT = 1e-9

#: An angle: exactly, as a multiple of π, or else as a ball around its cosine.
Angle = Fraction | arb


class FalseClaim(Exception):
    """A claim that does not follow from what is offered for it."""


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


def _merged(
    terms: list[tuple[Angle, Fraction]], parity: int
) -> tuple[Fraction, list[tuple[arb, Fraction]]]:
    """Step 3: add the weights at each exact angle, using P_ℓ(−x) = parity × P_ℓ(x).

    Returns the weight at the angle 0, where P_ℓ = 1, and (cosine, weight) for every other angle.
    """
    exact: dict[Fraction, Fraction] = defaultdict(Fraction)
    for angle, weight in terms:
        if isinstance(angle, Fraction):
            exact[min(angle, 1 - angle)] += weight * (parity if 2 * angle > 1 else 1)
    at_zero = exact.pop(Fraction(0), Fraction(0))
    others = [(angle, weight) for angle, weight in terms if isinstance(angle, arb)]
    others += [(ball(angle).cos_pi(), weight) for angle, weight in exact.items() if weight]
    return at_zero, others


def _greatest(
    terms: list[tuple[Angle, Fraction]],
    parity: int,
    degree: int,
    taken: dict[int, Fraction],
    jittered: Sequence[tuple[Spectrum, float]] = (),
) -> arb:
    """Steps 3 to 6: bound Σ weight × P_ℓ(cos angle) − taken[ℓ], for ℓ ≥ 1 with (−1)^ℓ = parity.

    Each `jittered` term adds its weight × λ_ℓ.
    """
    level, others = _merged(terms, parity)
    series = LegendreSum(others)
    sums = series.values(degree) + np.arange(degree + 1) * above(series.recurrence_error)
    tail = series.tail(degree)
    for spectrum, weight in jittered:
        most = np.nextafter(weight * spectrum.values + abs(weight) * spectrum.errors, math.inf)
        sums = np.nextafter(sums + most, math.inf)
        tail += abs(weight) * arb(spectrum.tail)
    for ell, exact in taken.items():
        sums[ell] = above(arb(sums[ell]) - ball(exact))
    largest = float(sums[1 if parity < 0 else 2 :: 2].max()) + series.summation_error
    return ball(level + series.left_out) + tail.max(largest)


def implied_bound(certificate: Certificate) -> float:
    """A float that no lawn's P exceeds, if the inequalities hold. `checking` proves those.

    The certificate's own claim plays no part.
    """
    with precision():
        two = certificate.setup is Setup.TWO_LAWN
        # Step 3. A term is an angle, a weight, and whether it joins two different lawns.
        exact, jittered = jump_terms(certificate.jump, certificate.jitter, certificate.degree)
        sign = -1 if two else 1
        terms: list[tuple[Angle, Fraction, bool]] = [(t, Fraction(sign * w), two) for t, w in exact]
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
        constant += fixed * sum(Fraction(sign * weight) for _, weight in jittered)
        # Step 6: add each inequality's Σ w × power ≤ most.
        taken: dict[Band, Fraction] = defaultdict(Fraction)
        for inequality in certificate.inequalities:
            constant += Fraction(inequality.most)
            for band, weight in inequality.weights.items():
                taken[band] += Fraction(weight)
        bounds = []
        for swap, parity in certificate.setup.classes:
            signed = [(angle, weight * swap**across) for angle, weight, across in terms]
            weights = {band.degree: w for band, w in taken.items() if band.kind == (swap, parity)}
            spectra = [(spectrum, sign * weight * swap**two) for spectrum, weight in jittered]
            greatest = _greatest(signed, parity, certificate.degree, weights, spectra)
            rest = ball(1 - fixed) * greatest
            bounds.append(above((ball(constant) + rest) / ball(4 * area)))
        return max(bounds)
