"""Triangle cuts: the angles that their sides may have, and finding the violated ones.

Colour the sphere ±1, by whether a point is on the lawn, and let C(t) be the mean product of the
colours of two points t apart. Two of any three points share a colour, so the sides a, b and c of
any spherical triangle obey

    C(a) + C(b) + C(c) ≥ −1,    also with any two signs changed.

Such an inequality is a *cut*. The linear program of `program` knows C on a finite set of angles, a
*lattice*, and adds the cuts that its solution violates. Angles are exact fractions of π.

The *lawn* is the region on which the grasshopper must land, and there may be two. A *jump* is here
an angle by which it moves. The program bounds C at those angles, and so the chance of success.
"""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hopper_mpi.bounds.certificate import Cut

#: A right angle, in units of π.
_HALF = Fraction(1, 2)
#: The numbers of steps in the two lattices that `paired_lattices` joins, as shares of the number in
#: a single lattice. They differ so that the two lattices alias at different degrees.
_PAIRED_STEPS = (0.7, 0.92)


class Triangle(NamedTuple):
    """The cut Σ sign × C(side) ≥ −1, over three sides."""

    #: Indices into the angles, for the pairs of points (0, 1), (0, 2) and (1, 2).
    sides: tuple[int, int, int]
    signs: tuple[int, int, int]
    #: The lawn of the last point, 0 or 1. The other two points are on lawn 0.
    lawn: int


def _fold(angle: Fraction) -> Fraction:
    """Return the angle from 0 to π/2 that equals ±`angle` modulo π. Both are in units of π.

    C at π − t follows from the same harmonics as C at t, so lattices are built up to π/2.
    """
    return min(angle % 1, -angle % 1)


def _closed(folded: set[Fraction], jumps: list[Fraction], step: Fraction) -> list[Fraction]:
    """Return the sorted angles of `folded` and `jumps`, and π minus each, in units of π.

    A jump shorter than `step` also brings those of its doublings that are under `step`. The new
    angles up to π/2 are added to `folded` in place. The doublings link such a jump to the lattice:
    the flat triangle (t, t, 2t) gives the cut C(t) ≤ (1 + C(2t))/2. `folded` holds the lattice's
    angles up to π/2, and `step` is their spacing.
    """
    doublings = (angle * 2**n for angle in jumps for n in range(1, 40))
    folded |= {*jumps, *(angle for angle in doublings if angle < step)}
    return sorted(folded | {1 - angle for angle in folded})


def _multiples(step: Fraction) -> set[Fraction]:
    """Return the multiples of `step` from 0 to π/2, in units of π."""
    return {step * n for n in range(int(_HALF / step) + 1)}


def lattices(jumps: list[Fraction], steps: int) -> Iterator[list[Fraction]]:
    """Yield one or two sorted sets of angles from 0 to π, on which to look for triangles.

    Each holds the `jumps`, is symmetric about π/2, and has a spacing of about π/`steps`. All are in
    units of π. The best triangles are flat, so the more sums of two angles are also angles, the
    better. `certify` solves a program on each set, and keeps the best.
    """
    jumps = sorted({_fold(angle) for angle in jumps} - {0})
    common = math.lcm(*(angle.denominator for angle in jumps))
    if common <= 2 * steps:
        step = Fraction(1, common * math.ceil(steps / common))
        yield _closed(_multiples(step), jumps, step)
        return
    if len(jumps) == 1:  # a step that divides the jump, and of which π is just short of a multiple
        # Double a short jump until it is at least 0.6 of a usual step. Then try steps that are 0.9
        # to 1.6 times as fine as usual.
        angle = jumps[0] * 2 ** max(0, math.ceil(math.log2(0.6 / (jumps[0] * steps))))
        counts = range(math.ceil(0.9 * steps * angle), math.ceil(1.6 * steps * angle) + 1)
        step = min((angle / count for count in counts), key=lambda step: -1 % step)
        yield _closed(_multiples(step), jumps, step)
    # Near a simple fraction of π no step fits both. There, the jumps' own multiples matter most.
    step = Fraction(1, steps)
    # To keep the lattice small, use four jumps at most, and under 60 multiples in all.
    few = jumps[:4]
    folded = {_fold(angle * n) for angle in few for n in range(2, 60 // len(few))}
    folded |= {_fold(a + s * b) for a, b in itertools.combinations(few, 2) for s in (1, -1)}
    yield _closed(folded | _multiples(step), jumps, step)


def paired_lattices(jumps: list[Fraction], steps: int) -> Iterator[list[Fraction]]:
    """Yield sets of angles as `lattices` does, but each joins two lattices with different steps.

    They are for a jump with jitter, where cuts must mimic a smooth spread of angles. On one lattice
    of n steps, their terms all add up again near the degree 2n, which loosens the bound. Two
    lattices do that at different degrees.
    """
    coarser, finer = (lattices(jumps, round(share * steps)) for share in _PAIRED_STEPS)
    return (sorted({*a, *b}) for a, b in zip(coarser, finer, strict=False))


class Triangles:
    """All spherical triangles whose sides are among some sorted `angles`, in units of π."""

    def __init__(self, angles: list[Fraction]) -> None:
        """Tabulate the range of third sides, from |a − b| to min(a + b, 2 − a − b)."""
        self.angles = angles
        values = np.array(angles, float)
        a = values[:, None]
        b = values
        #: For two sides, the first and the last angle that may be the third.
        self._first = np.searchsorted(values, np.abs(a - b) - 1e-14)
        self._last = np.searchsorted(values, np.minimum(a + b, 2 - a - b) + 1e-14) - 1

    def _lowest_third(self, values: np.ndarray) -> np.ndarray:
        """Return, at [a, b], the index of the possible third side that has the lowest value.

        `values` has one entry for each angle, and a and b index the other two sides. Only that side
        need be tried, since it gives the most violated cut.
        """
        index = np.arange(len(values))
        rest = np.where(index >= index[:, None], values, np.inf)
        records = np.where(rest <= np.minimum.accumulate(rest, axis=1), index, 0)
        return np.maximum.accumulate(records, axis=1)[self._first, self._last]

    def violated(
        self, same: np.ndarray, other: np.ndarray, lawn: int
    ) -> Iterator[tuple[float, Triangle]]:
        """Yield (slack, triangle) for the most violated cuts on each first and each second side.

        The slack is Σ sign × C + 1, which is negative for a violated cut. `same` is C at each angle
        between the first two points, and `other` is C from either to the third, which lies on the
        lawn numbered `lawn`.
        """
        for sign in (1, -1):
            third = self._lowest_third(sign * other)
            pair = same[:, None] + sign * other
            slack = 1 - np.abs(pair) + sign * other[third]
            slack[self._first > self._last] = 0
            index = np.arange(len(same))
            rows = np.append(index, slack.argmin(axis=0))
            columns = np.append(slack.argmin(axis=1), index)
            for a, b in zip(rows.tolist(), columns.tolist(), strict=True):
                if slack[a, b] < -1e-8:
                    first = -1 if pair[a, b] > 0 else 1
                    sides = (a, b, int(third[a, b]))
                    yield slack[a, b], Triangle(sides, (first, first * sign, sign), lawn)

    def exists(self, triangle: Triangle) -> bool:
        """Return whether the sides obey the spherical triangle inequalities, in exact fractions.

        `violated` works in floats with a tolerance, so `program` checks this before adding a cut.
        """
        a, b, c = (self.angles[side] for side in triangle.sides)
        return abs(a - b) <= c <= min(a + b, 2 - a - b)

    def cut(self, triangle: Triangle, weight: float) -> Cut:
        """Return the triangle as a certificate holds it, with its signs multiplied by `weight`."""
        indices, signs, lawn = triangle
        pairs = [(0, 1), (0, 2), (1, 2)]
        sides = [self.angles[index] for index in indices]
        weights = [(i, j, weight * sign) for (i, j), sign in zip(pairs, signs, strict=True)]
        return Cut(_corners(sides), [0, 0, lawn], weights, sides)


def _cos_sin(angle: Fraction) -> tuple[float, float]:
    """Return the cosine and sine of π × angle, which are exactly 0 where they should be."""
    return math.sin(math.pi * (_HALF - angle)), math.sin(math.pi * min(angle, 1 - angle))


def _corners(sides: list[Fraction]) -> list[list[float]]:
    """Return three unit vectors whose distances (0, 1), (0, 2) and (1, 2) are π × `sides`.

    Right angles meet at the pole, where they are exact in float64 too. A checker that works in
    floats would mistake a right angle that had rounded up for its own supplement.
    """
    apart = {(0, 1): sides[0], (0, 2): sides[1], (1, 2): sides[2]}
    apart |= {(j, i): side for (i, j), side in apart.items()}
    top, left, right = max(
        itertools.permutations(range(3)),
        key=lambda o: [apart[o[0], o[n]] for n in (1, 2)].count(_HALF),
    )
    a, b, c = apart[top, left], apart[top, right], apart[left, right]
    s = (a + b + c) / 2
    # The half-angle formula, which loses nothing on flat triangles.
    across, along = (
        math.sqrt(_cos_sin(x)[1] * _cos_sin(y)[1]) for x, y in ((s - a, s - b), (s, s - c))
    )
    cos, sin = _cos_sin(c if a == b == _HALF else Fraction(2 * math.atan2(across, along) / math.pi))
    (za, ra), (zb, rb) = _cos_sin(a), _cos_sin(b)
    points = {top: [0.0, 0.0, 1.0], left: [ra, 0.0, za], right: [rb * cos, rb * sin, zb]}
    return [points[index] for index in range(3)]
