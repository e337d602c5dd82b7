"""The upper bound on P that a certificate proves, with every rounding error accounted for.

A lawn is the region of the sphere on which the grasshopper must land, and P is the chance that a
jump from the lawn succeeds. Write a lawn of area a as colours s = ±1, and let C(t) be the mean of
s(x) s(y) over points t apart. Then P = 1 − (1 − C(θ))/4a for a jump of angle θ, and

    C(t) = Σ a_ℓ P_ℓ(cos t),    with powers a_ℓ ≥ 0 that sum to 1, and a₀ = (2a − 1)².

A *cut* is a figure of a few points with a weight w on each pair. If no colouring takes Σ w sᵢ sⱼ
below m, averaging over rotations gives Σ w C(tᵢⱼ) − m ≥ 0. Adding every cut to C(θ) gives

    C(θ) ≤ Σ W C(t) − Σ m ≤ a₀ Σ W + (1 − a₀) × max over ℓ ≥ 1 of Σ W P_ℓ(cos t) − Σ m,

where W runs over the weights of the jump and of all pairs. A *spectral inequality*, Σ w_ℓ
a_ℓ ≤ most, is added likewise. `certify` and `checking` call `implied_bound`.

docs/bounds.md gives the argument, and numbers the steps. Weights are added as exact fractions. What
is irrational is held in Arb's balls, which are intervals that contain the true value. The two long
sums are in float64, with proven errors.

A `cut` lists its `points`, the lawn that colours each in `lawns`, and (i, j, w) in `pairs`. A
`certificate` holds the cuts, the inequalities, and the problem: its `jump` as (θ/π, weight), any
`jitter` or spread of those angles, and its `setup`, the rule that lawns obey. `ball` encloses a
fraction, and `above` rounds a ball up to a float.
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

#: How far a cut's exact side may be from the distance between its points, in radians. It only
#: catches files that contradict themselves: no proof rests on it.
_AGREEMENT = 1e-9

#: An angle: exactly, as a multiple of π, or else as a ball around its cosine.
Angle = Fraction | arb


class FalseClaim(Exception):
    """A claim that does not follow from what is offered for it."""


def _exists(sides: dict[tuple[int, int], Fraction], count: int) -> bool:
    """Return whether the sides are those of a spherical triangle, or of points on a great circle.

    `sides[i, j]`, for i < j, is the distance between two of the `count` points, in units of π. More
    than three points pass only if they fit on one great circle. A cut holds only if its figure can
    really be drawn on the sphere.
    """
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
    """Step 1: return the angle between each pair i < j of points, in a figure known to exist.

    The angles are exact fractions of π if the cut's `sides`, or else simple fractions near its
    points' distances, form a real figure that matches the points. Given `sides` that fail this
    raise FalseClaim, which calls the cut `name`. Otherwise the angles are balls around cosines.
    """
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
        """Return a ball around the dot product of the cut's points i and j."""
        return sum((arb(x) * y for x, y in zip(cut.points[i], cut.points[j], strict=True)), arb(0))

    return {(i, j): dot(i, j) / (dot(i, i) * dot(j, j)).sqrt() for i, j in pairs}


def _least(cut: Cut) -> Fraction:
    """Step 2: return a number below which no colouring takes the cut's sum, Σ w sᵢ sⱼ.

    The bits of each code are one colouring. The last point's colour is fixed, since reversing all
    colours changes nothing. The rounding of the float64 sum is subtracted.
    """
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

    Each term is (angle, weight), and `parity` is (−1)^ℓ. Return the weight at the angle 0, where
    P_ℓ = 1, and (cosine, weight) for every other angle. Merging lets weights cancel exactly, before
    any rounding.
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

    The sum is over `terms`, each an (angle, weight). Degrees up to `degree` are summed one by one,
    and all higher ones are bounded together. `taken` holds the spectral inequalities' weight on
    each degree. Each `jittered` term, for a jump whose angle has a spread, adds its weight × λ_ℓ,
    where λ_ℓ is the mean of P_ℓ over that spread. The top of the returned ball is the bound.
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
    """Return a float that no lawn's P exceeds, if the certificate's spectral inequalities hold.

    `checking` proves those. The certificate's own claim plays no part. The harmonics fall into
    classes, by the parity of ℓ and by whether they belong to the sum or the difference of two
    lawns. The bound is the largest over the classes.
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
