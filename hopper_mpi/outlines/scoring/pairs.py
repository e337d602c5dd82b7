"""The integral over one pair of an outline's sides, for the double integral that gives P.

A lawn is the region of the unit sphere on which the grasshopper starts and must land, and P is the
chance that a jump of angle θ does land on it. An outline is a lawn's edge, as closed loops of
great-circle arcs (sides) with the lawn on their left. `score.py` gets P by summing, over pairs of
an outer and an inner side,

    ∫ ds ∫ cos α dr,    over the band a < r < b.

Here x(s) runs along the outer side, r is the distance from x to a point of the inner side, and α is
the bearing of that point from the tangent at x. It calls `pair_integral` for the pairs that are too
close, or too near a limit of the band, for a cheaper rule.

The inner integral has a closed form. As a function of s, it has a kink wherever the circle of
radius a or b about x passes a vertex or touches the inner side. Any quadrature rule can step over a
kink, so the kinks are solved for, and Gauss's rule is used only between them.

`arcs` is a table of sides, shape (V, 13): each row holds a side's start, stop, unit tangent at the
start, and pole (the unit normal of its plane, toward the lawn), and then its length in radians.
Vectors are tuples of three floats, and all distances are in radians.

`band` holds the limits a and b. `row(table, i, column)` reads a vector from three columns of row i.
"""

import math
from typing import NamedTuple

import numpy as np

from hopper_mpi.outlines.scoring.side_tree import cos_sin, point_at
from hopper_mpi.outlines.sides import HEADING, LENGTH, POLE, START, STOP
from hopper_mpi.support.compiled import helper
from hopper_mpi.support.triples import dot, row

#: The five-point Gauss-Legendre rule on [−1, 1].
_RULE = np.polynomial.legendre.leggauss(5)
#: Its nodes.
_X = _RULE[0]
#: Its weights.
_W = _RULE[1]
#: The nodes, as shares of the width of a piece of the outer side.
_NODES = tuple((1 + _X) / 2)
#: The weights for those nodes, which add up to 1.
_WEIGHTS = tuple(_W / 2)
#: Even at a logarithmic singularity, the rule's error is only this share of |c₃| + |c₄|, where cₙ
#: is the integrand's Legendre coefficient of degree n.
_ERROR_SHARE = 0.02
#: The weights that give _ERROR_SHARE × c₃ from the values at the nodes.
_CUBIC = tuple(_ERROR_SHARE * (3 + 0.5) * _W * np.polynomial.Legendre.basis(3)(_X))
#: The same for c₄. Both coefficients must be small, since one alone can vanish by chance.
_QUARTIC = tuple(_ERROR_SHARE * (4 + 0.5) * _W * np.polynomial.Legendre.basis(4)(_X))
#: The length of the scratch array `cuts`, which holds a pair's kinks and the ends of the pieces
#: that wait to be integrated. When it is full, pieces are no longer halved.
STACK = 96
#: A piece that is shorter than this, in radians, comes from rounding, and is skipped.
_SHORTEST = 1e-13


class Band(NamedTuple):
    """The range of distances a < r < b, by the cosine and sine of each limit."""

    cos_a: float
    sin_a: float
    cos_b: float
    sin_b: float


@helper
def _primitive(c0: float, s0: float, c1: float, s1: float, h: float, turn: tuple) -> float:
    """Return k² ∫ cos α dr between two points of a great circle, in closed form.

    Let τ be the angle along the circle from its nearest point to x, and let k² = 1 − h². A point is
    given by c = k cos τ, which is cos r, and s = k sin τ. Then sin² r = h² + s², and

        k² ∫ cos α dr = turn[0] Δlog(sin r) + turn[1] (Δτ − h Δarctan(tan τ / h)).

    Args:
        c0, s0: The first point.
        c1, s1: The last point.
        h: |x · pole|, the sine of the distance from x to the great circle.
        turn: k times the components of the tangent at x along the points τ = 0 and τ = π/2.
    """
    swept = c0 * s1 - s0 * c1
    length = math.atan2(swept, c0 * c1 + s0 * s1)
    bearing = math.atan2(h * swept, h * h * c0 * c1 + s0 * s1)
    growth = math.log((h * h + s1 * s1 + 1e-200) / (h * h + s0 * s0 + 1e-200))
    return turn[0] * growth / 2 + turn[1] * (length - h * bearing)


@helper
def _clamped(c: float, s: float, h: float, sign: float, band: Band) -> tuple:
    """Return (c, s, flag): a point of a great circle, moved along the circle into the band.

    The flag is 1 if the point was nearer to x than a, −1 if it was further than b, and 0 if it was
    in the band and has not moved. `c`, `s` and `h` are as in `_primitive`. `sign` is the sign of s
    on the half of the circle that the point must stay on. `_monotone` clamps both ends of an arc,
    which leaves just the part of it that is in the band.
    """
    cos_a, sin_a, cos_b, sin_b = band
    sine = math.sqrt(h * h + s * s)  # comparing cotangents keeps precision near both 0 and π
    if c * sin_a > cos_a * sine:
        return cos_a, sign * math.sqrt(max((sin_a - h) * (sin_a + h), 0.0)), 1
    if c * sin_b < cos_b * sine:
        return cos_b, sign * math.sqrt(max((sin_b - h) * (sin_b + h), 0.0)), -1
    return c, s, 0


@helper
def _monotone(ends: tuple, h: float, turn: tuple, band: Band) -> float:
    """Return k² ∫ cos α dr over the part in the band of an arc on which r is monotonic.

    `ends` is (c0, s0, c1, s1). Those, k, `h` and `turn` are as in `_primitive`. An arc whose ends
    are both beyond the same limit gives 0.
    """
    sign = 1.0 if ends[1] + ends[3] > 0 else -1.0
    c0, s0, first = _clamped(ends[0], ends[1], h, sign, band)
    c1, s1, last = _clamped(ends[2], ends[3], h, sign, band)
    return 0.0 if first * last > 0 else _primitive(c0, s0, c1, s1, h, turn)


@helper
def _inner(arcs: np.ndarray, j: int, x: tuple, tangent: tuple, band: Band) -> float:
    """Return the inner integral ∫ cos α dr, along the parts of side j that are in the band.

    `x` is the point on the outer side, and `tangent` is the unit tangent there. If r has a minimum
    or a maximum inside side j, the side is split there into two arcs on which r is monotonic.
    """
    start, heading = row(arcs, j, START), row(arcs, j, HEADING)
    c0 = dot(x, start)
    s0 = -dot(x, heading)
    h = abs(dot(x, row(arcs, j, POLE)))
    square = c0 * c0 + s0 * s0
    if square < 1e-18:  # x is the side's pole, so r does not change
        return 0.0
    cos, sin = cos_sin(arcs[j, LENGTH])
    c1, s1 = c0 * cos - s0 * sin, s0 * cos + c0 * sin
    p, q = dot(tangent, start), dot(tangent, heading)
    turn = c0 * p - s0 * q, c0 * q + s0 * p
    if s0 * s1 >= 0:
        return _monotone((c0, s0, c1, s1), h, turn, band) / square
    peak = math.copysign(math.sqrt(square), c0)
    halves = _monotone((c0, s0, peak, 0.0), h, turn, band)
    return (halves + _monotone((peak, 0.0, c1, s1), h, turn, band)) / square


@helper
def _insert(c: float, s: float, limit: float, cuts: np.ndarray, count: int) -> int:
    """Insert the angle atan2(s, c) into `cuts[:count]`, and return the new count.

    `cuts` stays in falling order. Nothing is inserted unless 0 < s/c < `limit` with c > 0. `limit`
    is the tangent of the outer side's length, so only places inside that side are kept.
    """
    if not 0 < s < limit * c:
        return count
    angle = math.atan2(s, c)
    place = count
    while place and cuts[place - 1] < angle:
        cuts[place] = cuts[place - 1]
        place -= 1
    cuts[place] = angle
    return count + 1


@helper
def _passing(seen: tuple, cos: float, sin: float, limit: float, cuts: np.ndarray, n: int) -> int:
    """Insert into `cuts` the places on the outer side that are at a given distance from a point.

    The places s solve p cos s + q sin s = `cos`, so there are at most two. Returns the new count.

    Args:
        seen: (p, q, h), the point's dot products with the outer side's start, tangent and pole.
        cos, sin: The cosine and sine of the distance.
        limit: The tangent of the outer side's length.
        cuts: Places in radians along the outer side, in falling order.
        n: The count of places that `cuts` already holds.
    """
    p, q, h = seen
    # Two forms of p² + q² − cos². Each is used where it cancels less.
    square = (sin - h) * (sin + h) if sin < 0.7 else p * p + q * q - cos * cos
    if square > 0:
        root = math.sqrt(square)
        n = _insert(p * cos - q * root, q * cos + p * root, limit, cuts, n)
        n = _insert(p * cos + q * root, q * cos - p * root, limit, cuts, n)
    return n


@helper
def _kinks(
    outer: np.ndarray, i: int, arcs: np.ndarray, j: int, band: Band, cuts: np.ndarray
) -> int:
    """List the places on side i of `outer` where the inner integral over side j is not smooth.

    They are where a limit of the band passes an end of side j or touches its great circle, and
    where x or its antipode passes close to an end of side j. Overwrites `cuts` with the length of
    side i and then those places, in radians along side i and in falling order. Returns the count of
    entries.
    """
    frame = row(outer, i, START), row(outer, i, HEADING), row(outer, i, POLE)
    cos, sin = cos_sin(outer[i, LENGTH])
    cuts[0] = outer[i, LENGTH]
    count = 1
    limit = sin / cos
    for column in (START, STOP, POLE):
        point = row(arcs, j, column)
        seen = dot(frame[0], point), dot(frame[1], point), dot(frame[2], point)
        for cos, sin in ((band.cos_a, band.sin_a), (band.cos_b, band.sin_b)):
            if column == POLE:  # the circle touches the side, or x crosses it
                count = _passing(seen, sin, abs(cos), limit, cuts, count)
                count = _passing(seen, -sin, abs(cos), limit, cuts, count) if sin else count
            elif sin:
                count = _passing(seen, cos, sin, limit, cuts, count)
        if column != POLE and abs(seen[2]) < limit:  # x, or its antipode, brushes past a vertex
            count = _insert(abs(seen[0]), seen[1] * np.sign(seen[0]), limit, cuts, count)
    return count


@helper
def pair_integral(
    outer: np.ndarray, i: int, arcs: np.ndarray, j: int, band: Band, slack: float, cuts: np.ndarray
) -> tuple[float, float]:
    """Return ∬ cos α dr ds for one pair of sides, and an estimate of its error.

    The outer side is cut at the kinks. Each piece gets Gauss's rule, and is halved until its error
    estimate is at most `slack` times the whole side's length.

    Args:
        outer, i: The table that holds the outer side, and its row.
        arcs, j: The same for the inner side.
        band: The distances r that count.
        slack: The error allowed in a piece, per radian of the outer side.
        cuts: Scratch of shape (STACK,), which is overwritten. It is a stack of the pieces' far
            ends.
    """
    count = _kinks(outer, i, arcs, j, band, cuts)
    start = total = error = 0.0
    while count:
        width = cuts[count - 1] - start
        mean = cubic = quartic = 0.0
        for n in range(len(_NODES) if width > _SHORTEST else 0):
            x, tangent = point_at(outer, i, start + width * _NODES[n])
            value = _inner(arcs, j, x, tangent, band)
            mean += _WEIGHTS[n] * value
            cubic += _CUBIC[n] * value
            quartic += _QUARTIC[n] * value
        error_estimate = width * (abs(cubic) + abs(quartic))
        if error_estimate > slack * outer[i, LENGTH] and count < STACK:
            cuts[count] = start + width / 2
            count += 1
        else:
            count -= 1
            start = cuts[count]
            total += width * mean
            error += error_estimate
    return total, error
