"""What one pair of sides adds to the double integral of `score`.

The inner integral has a closed form. As a function of the place s on the outer side, it has a kink
wherever the jump's circle passes a vertex or touches the inner side. Any quadrature rule can step
over a kink, so they are solved for, and Gauss's rule is used only between them.
"""

import math
from typing import NamedTuple

import numpy as np

from hopper_mpi.outlines.scoring.side_tree import cos_sin, point_at
from hopper_mpi.outlines.sides import HEADING, LENGTH, POLE, START, STOP
from hopper_mpi.support.compiled import helper
from hopper_mpi.support.triples import dot, row

_X, _W = np.polynomial.legendre.leggauss(5)
_NODES, _WEIGHTS = tuple((1 + _X) / 2), tuple(_W / 2)
#: These give the integrand's Legendre coefficients of degrees 3 and 4. Both must be small, since
#: one alone can vanish by chance. Even at a logarithm, the rule errs by 0.02 of their sum.
_CUBIC, _QUARTIC = (
    tuple(0.02 * (n + 0.5) * _W * np.polynomial.Legendre.basis(n)(_X)) for n in (3, 4)
)
#: Room for the kinks of one pair, and the pieces that wait to be integrated.
STACK = 96
#: A piece that is shorter than this, in radians, is only rounding.
_SHORTEST = 1e-13


class Band(NamedTuple):
    """The distances from a to b."""

    cos_a: float
    sin_a: float
    cos_b: float
    sin_b: float


@helper
def _primitive(c0: float, s0: float, c1: float, s1: float, h: float, turn: tuple) -> float:
    """k² ∫ cos α dr between two points of a great circle, whose pole has the dot product h with x.

    At an angle τ from the circle's nearest point to x, c is k cos τ and s is k sin τ, where
    k² = 1 − h². `turn` holds the tangent's parts toward that point and along the circle, times k.
    """
    swept = c0 * s1 - s0 * c1
    length = math.atan2(swept, c0 * c1 + s0 * s1)
    bearing = math.atan2(h * swept, h * h * c0 * c1 + s0 * s1)
    growth = math.log((h * h + s1 * s1 + 1e-200) / (h * h + s0 * s0 + 1e-200))
    return turn[0] * growth / 2 + turn[1] * (length - h * bearing)


@helper
def _clamped(c: float, s: float, h: float, sign: float, band: Band) -> tuple:
    """The point (c, s), or where its side of the circle enters the band."""
    cos_a, sin_a, cos_b, sin_b = band
    sine = math.sqrt(h * h + s * s)  # comparing cotangents keeps precision near both 0 and π
    if c * sin_a > cos_a * sine:
        return cos_a, sign * math.sqrt(max((sin_a - h) * (sin_a + h), 0.0)), 1
    if c * sin_b < cos_b * sine:
        return cos_b, sign * math.sqrt(max((sin_b - h) * (sin_b + h), 0.0)), -1
    return c, s, 0


@helper
def _monotone(ends: tuple, h: float, turn: tuple, band: Band) -> float:
    sign = 1.0 if ends[1] + ends[3] > 0 else -1.0
    c0, s0, first = _clamped(ends[0], ends[1], h, sign, band)
    c1, s1, last = _clamped(ends[2], ends[3], h, sign, band)
    return 0.0 if first * last > 0 else _primitive(c0, s0, c1, s1, h, turn)


@helper
def _inner(arcs: np.ndarray, j: int, x: tuple, tangent: tuple, band: Band) -> float:
    """∫ cos α dr along the parts of side j that are in the band."""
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
    """File the angle of (c, s) in falling order, if its tangent is between 0 and `limit`."""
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
    """File the places where a point is at this angle. `seen` is it in the outer side's frame."""
    p, q, h = seen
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
    """Put the end of side i and the kinks before it in `cuts`, last first. Return how many."""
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
    """∬ cos α dr ds for outer side i and side j of `arcs`, and an estimate of its error.

    A piece is halved until its error is under `slack` times the whole side's length.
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
