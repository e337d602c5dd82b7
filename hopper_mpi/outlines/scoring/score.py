"""The P of an outline with jumps of exactly θ, as a double integral along its sides.

Let C(θ) be the mean product of the colours, ±1, at the two ends of a jump, so P = (1 + C)/2
for half of the sphere. Stokes' theorem, used once for each end, gives for any two angles a < b

    C(a) − C(b) = 1/(2π²) ∮ ds ∮ cos α dr,    over a < r < b,

where r is the distance from a point x(s) of the edge to another, and α is the bearing of that from
the tangent at x. One lawn has C(0) = 1, and antipodal lawns have C(π − θ) = −C(θ), so one such band
gives P. `pairs` integrates the sides that are near x or the band's limits, and `chains` the rest.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem
from hopper_mpi.outlines.outline import Loops, with_l2_flipped
from hopper_mpi.outlines.scoring.pairs import STACK, Band, pair_integral
from hopper_mpi.outlines.scoring.side_tree import (
    CENTRE,
    FIRST,
    LAST,
    RADIUS,
    SKIP,
    SideTree,
    far_error,
    far_integral,
    point_at,
    side_tree_of,
)
from hopper_mpi.outlines.sides import GAUSS_2, LENGTH, POLE, arcs_of, one_of_each_pair, points_along
from hopper_mpi.support.compiled import compiled, helper
from hopper_mpi.support.team import ALONE, Team
from hopper_mpi.support.triples import dot, minus, plus, row

#: The most that the estimated errors of all parts may add up to.
TOLERANCE = 3e-7
#: Rounding leaves about this much, for each unit of a jump's weight.
_FINEST = 1e-12
#: Each part may err by this share of what is allowed for its whole side. Most err by far less.
_SHARE, _ATTEMPTS = 1 / 25, 5
#: Outer sides in one compiled call. Ranks share the calls.
_CHUNK = 2**9


class _Scratch(NamedTuple):
    #: For `pair_integral`.
    cuts: np.ndarray
    #: The middle of each landing side.
    middles: np.ndarray


@helper
def _clearance(middle: tuple, centre: tuple, reach: float, band: Band) -> float:
    """For points within `reach` of this distance: −1 if none is in the band, 0 if some may be, and
    if all are, a lower bound on the sine of their distance."""
    cos_a, sin_a, cos_b, sin_b = band
    if reach > 0.7:
        return 0.0
    step = minus(middle, centre)
    across = plus(middle, centre)
    cos = dot(middle, centre)
    sin = math.sqrt(dot(step, step) * dot(across, across)) / 2
    # The sines of how far the distance is beyond each limit, which are no more than the angles.
    past_a, short_of_b = sin * cos_a - cos * sin_a, cos * sin_b - sin * cos_b
    if past_a < -reach or short_of_b < -reach:
        return -1.0
    is_past = past_a > reach or cos * cos_a + sin * sin_a < 0 < past_a
    is_short = short_of_b > reach or cos * cos_b + sin * sin_b < 0 < short_of_b
    return max(sin - reach, 0.0) if is_past and is_short else 0.0


@helper
def _gauss(arcs: np.ndarray, j: int, first: tuple, second: tuple) -> float:
    """The mean of ∫ cos α dr along a whole far side, for two points with their tangents."""
    total = 0.0
    for share in GAUSS_2:
        y, heading = point_at(arcs, j, share * arcs[j, LENGTH])
        for x, tangent in (first, second):
            total -= dot(tangent, y) * dot(x, heading) / (1 - dot(x, y) ** 2)
    return total * arcs[j, LENGTH] / 4


@helper
def _side_integral(
    outer: np.ndarray,
    i: int,
    landing: SideTree,
    after: int,
    band: Band,
    slack: float,
    scratch: _Scratch,
) -> tuple[float, float]:
    """The integral over outer side i and the landing sides from `after` on, and its error."""
    arcs, nodes, links = landing
    length = outer[i, LENGTH]
    middle = point_at(outer, i, length / 2)[0]
    left = row(outer, i, POLE)
    first, second = point_at(outer, i, GAUSS_2[0] * length), point_at(outer, i, GAUSS_2[1] * length)
    total = error = 0.0
    node = 0
    while node < len(nodes):
        reach = nodes[node, RADIUS] + length / 2
        clear = _clearance(middle, row(nodes, node, CENTRE), reach, band)
        if clear < 0 or links[node, LAST] <= after:
            node = links[node, SKIP]
            continue
        if clear > 0 and links[node, FIRST] >= after:
            error_estimate = far_error(nodes, node, clear) + reach * (length / clear) ** 4 / 90
            if error_estimate < slack:
                both = far_integral(nodes, node, first[0], first[1], left)
                both += far_integral(nodes, node, second[0], second[1], left)
                total += length * both / 2
                error += length * error_estimate
                node = links[node, SKIP]
                continue
        is_leaf = links[node, SKIP] == node + 1
        for j in range(max(links[node, FIRST], after), links[node, LAST] if is_leaf else 0):
            other = arcs[j, LENGTH]
            clear = _clearance(
                middle, row(scratch.middles, j, 0), (length + other) / 2 + 1e-14, band
            )
            error_estimate = (
                other * (length**4 + other**4) / (180 * clear**4) if clear > 0 else math.inf
            )
            if error_estimate < slack:
                total += length * _gauss(arcs, j, first, second)
                error += length * error_estimate
            elif clear >= 0:
                value, error_estimate = pair_integral(outer, i, arcs, j, band, slack, scratch.cuts)
                total += value
                error += error_estimate
        node += 1
    return total, error


@compiled()
def _integrate(
    outer: np.ndarray, sides: tuple, landing: SideTree, band: Band, slack: float, scratch: _Scratch
) -> tuple[float, float]:
    """`sides` is a range of outer sides, and whether each meets only the sides after it."""
    total = error = 0.0
    first, last, is_same = sides
    for i in range(first, last):
        after = i + 1 if is_same else 0
        value, error_estimate = _side_integral(outer, i, landing, after, band, slack, scratch)
        total += value
        error += error_estimate
    return total, error


def _bands(jump: Jump, layers: int, antipodal: bool) -> tuple[float, list[tuple]]:
    """P as a constant, plus weights times C(a) − C(b) for bands (a, b).

    For antipodal lawns, the bands together are symmetric about π/2.
    """
    constant = jump.total / 2
    bands = []
    for theta, weight in jump.terms:
        if antipodal and theta > math.pi / 2:
            theta = math.pi - theta
            weight = -weight
        if layers == 2 or (antipodal and theta > math.pi / 4):
            bands.append((theta, math.pi - theta, weight / 4))
            continue
        constant += weight / 2
        if antipodal:
            bands += [(0.0, theta, -weight / 4), (math.pi - theta, math.pi, -weight / 4)]
        else:
            bands.append((0.0, theta, -weight / 2))
    return constant, [(a, b, weight) for a, b, weight in bands if b - a > 1e-15]


def _band_integral(
    outer: np.ndarray, landing: SideTree, a: float, b: float, slack: float, team: Team
) -> tuple[float, float]:
    """The integrand is symmetric, so within one lawn each pair of sides is met once."""
    band = Band(math.cos(a), math.sin(a), math.cos(b), math.sin(b) if b < math.pi else 0.0)
    is_same = outer is landing.arcs
    scratch = _Scratch(np.empty(STACK), points_along(landing.arcs, 0.5))

    def integrate(first: int) -> tuple[float, float]:
        sides = (first, min(first + _CHUNK, len(outer)), is_same)
        return _integrate(outer, sides, landing, band, slack, scratch)

    parts = team.map(integrate, range(0, len(outer), _CHUNK))
    total, error = map(math.fsum, zip(*parts, strict=True))
    if not is_same:
        return total, error
    # Along one side cos α dr is dr, so a side and itself give an area.
    near, far = (np.maximum(outer[:, LENGTH] - limit, 0) ** 2 for limit in (a, b))
    return 2 * total + math.fsum(near - far), 2 * error


def estimate(
    lawns: Sequence[Loops], problem: Problem, tolerance: float = TOLERANCE, team: Team = ALONE
) -> tuple[float, float]:
    """P without any jitter, and the sum of the sizes of its parts' estimated errors."""
    jump = problem.jump
    every = [arcs_of(loops) for loops in with_l2_flipped(lawns)]
    halves = [one_of_each_pair(arcs) for arcs in every]
    antipodal = problem.setup.is_antipodal or halves[0] is not None
    every = [arcs if half is None else half for arcs, half in zip(every, halves, strict=True)]
    copies = math.prod(1 if half is None else 2 for half in (halves[0], halves[-1]))
    factor = copies / (2 * math.pi**2)
    landing = side_tree_of(every[-1])
    outer = landing.arcs if len(lawns) == 1 else every[0]
    constant, bands = _bands(jump, len(lawns), antipodal)
    gain = 1 / (2 * problem.area)  # from (1 + C)/2 to P
    allowed = max(tolerance * min(jump.scale, 1) / gain, _FINEST * jump.scale)
    slack = _SHARE * allowed / (jump.scale / 2 * factor * outer[:, LENGTH].sum())
    for _ in range(_ATTEMPTS):
        value = constant
        error = 0.0
        for a, b, weight in bands:
            part, error_estimate = _band_integral(outer, landing, a, b, slack, team)
            value += factor * weight * part
            error += factor * abs(weight) * error_estimate
        if error <= allowed:
            break
        slack *= max(0.4 * allowed / error, 0.01)
    return problem.from_half(value), gain * (error + _FINEST * jump.scale)
