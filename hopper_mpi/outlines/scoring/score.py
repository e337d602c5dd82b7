"""The P of an outline with jumps of exactly θ, as a double integral along its sides.

A lawn is the region of the unit sphere on which the grasshopper starts and must land, and P is the
chance that a jump of angle θ does land on it. An outline is a lawn's edge, as closed loops of
great-circle arcs (sides) with the lawn on their left. `probability.py` is the entry point, and
calls `estimate`.

Give the lawn the colour 1 and the rest −1. Let C(θ) be the mean product of the colours at the two
ends of a jump, so P = (1 + C)/2 for a lawn that covers half of the sphere. Stokes' theorem, used
once for each end, gives for any two angles a < b

    C(a) − C(b) = 1/(2π²) ∮ ds ∮ cos α dr,    over the band a < r < b,

where r is the distance from a point x(s) of the edge to another, and α is the bearing of that point
from the tangent at x. One lawn has C(0) = 1. An antipodal lawn, which holds exactly one of each
pair of opposite points, has C(π − θ) = −C(θ). So one band gives P.

x runs along the "outer" sides, of the lawn where jumps start. The inner integral runs along the
"landing" sides, of the lawn where they should land. `pairs.py` integrates the landing sides that
are near x or the band's limits, and `side_tree.py` takes the far ones in groups.

`arcs` is a table of sides, shape (V, 13): each row holds a side's start, stop, unit tangent at the
start, and pole (the unit normal of its plane, toward the lawn), and then its length in radians.
Vectors are tuples of three floats, and all distances are in radians.

A `problem` holds the `jump`, the lawn's `area` as a share of the sphere, and the `setup`, which
says whether lawns are antipodal. A jump is a mix of one or more angles, held as (θ, weight) in
`jump.terms`. `jump.total` is Σ weight and `jump.scale` is Σ |weight|, so both are 1 for a single
angle. `problem.from_half` converts the formula's value for an area of a half into P at the true
area.

The tree (`SideTree`) groups consecutive sides into nodes. A row of `nodes` holds the CENTRE and
RADIUS of a cap around a node's sides. A row of `links` holds their range, FIRST to LAST, and SKIP,
the next node after its descendants. `row(table, i, column)` reads a vector from three columns of
row i.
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

#: The default limit on the sum of all parts' error estimates, in P. It is well inside the 1e-6 that
#: a stored P promises.
TOLERANCE = 3e-7
#: The error in P that rounding leaves, per unit of a jump's weight. No less is ever asked for.
_FINEST = 1e-12
#: Each part of an outer side's integral may err by this share of what the whole side is allowed.
#: Most err by far less. A larger share makes an attempt quicker, and a second attempt likelier.
_SHARE = 1 / 25
#: The most times that the integral is taken, each with a tighter limit on its parts' errors.
_ATTEMPTS = 5
#: The count of outer sides in one compiled call. MPI ranks share the calls, and a fixed size keeps
#: the sum the same on any number of ranks.
_CHUNK = 2**9


class _Scratch(NamedTuple):
    """Arrays for the compiled code, which cannot allocate its own."""

    #: The workspace of `pair_integral`, shape (STACK,).
    cuts: np.ndarray
    #: The midpoint of each landing side, shape (V, 3).
    middles: np.ndarray


@helper
def _clearance(middle: tuple, centre: tuple, reach: float, band: Band) -> float:
    """Tell whether the distances between two pieces of the edge lie in the band.

    The pieces are centred on the unit vectors `middle` and `centre`, and `reach` is the sum of
    their radii. So every distance r is within `reach` of the distance between the centres.

    Returns −1 if no r is in the band, and 0 if that is unsure or only some are. If all are, it
    returns a lower bound on sin r, which says how far the integrand is from its singularities at r
    = 0 and π.
    """
    cos_a, sin_a, cos_b, sin_b = band
    if reach > 0.7:  # the tests below compare sines, which suits only small pieces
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
    """Return ∫ cos α dr along the whole of a far side j, averaged over two outer points.

    `first` and `second` are each a point x and its unit tangent t. With y(s) on side j, cos α dr =
    −(t·y)(x·y′) ds / (1 − (x·y)²), which is summed by Gauss's two-point rule.
    """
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
    """Return ∬ cos α dr ds for one outer side and the landing sides, and its error estimate.

    It walks the tree of landing sides, and takes the cheapest rule that is accurate enough: nothing
    for a node outside the band, `far_integral` for a whole node, `_gauss` for one side, or else
    `pair_integral`.

    Args:
        outer, i: The table that holds the outer side, and its row.
        landing: The landing sides, in their tree.
        after: The first row of `landing.arcs` that counts.
        band: The distances r that count.
        slack: The error allowed in each part, per radian of the outer side.
        scratch: Its `cuts` are overwritten.
    """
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
            # The second term estimates the error of Gauss's rule along the outer side.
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
    """Return the sums of `_side_integral` and of its error estimate over some outer sides.

    `sides` is (first, last, is_same), for the rows first ≤ i < last of `outer`. `is_same` says that
    `outer` is the landing table itself, and then each side is paired only with those after it. The
    other arguments are as in `_side_integral`.
    """
    total = error = 0.0
    first, last, is_same = sides
    for i in range(first, last):
        after = i + 1 if is_same else 0
        value, error_estimate = _side_integral(outer, i, landing, after, band, slack, scratch)
        total += value
        error += error_estimate
    return total, error


def _bands(jump: Jump, layers: int, antipodal: bool) -> tuple[float, list[tuple]]:
    """Return (constant, bands) such that (Σ weight + C)/2 = constant + Σ w × (C(a) − C(b)).

    That is P at an area of a half. Each band is (a, b, w). `jump` may be a mix of weighted angles,
    and `layers` is the count of lawns, 1 or 2. For `antipodal` lawns the bands together are
    symmetric about π/2, so a side and its antipode add the same, and only one of them is needed.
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
    """Return ∮ ds ∮ cos α dr over a < r < b, and its error estimate.

    `outer` is the table of outer sides, and `slack` is as in `_side_integral`. The MPI ranks of
    `team` share the outer sides. The integrand is symmetric, so within one lawn each pair of sides
    is integrated once and doubled.
    """
    band = Band(math.cos(a), math.sin(a), math.cos(b), math.sin(b) if b < math.pi else 0.0)
    is_same = outer is landing.arcs
    scratch = _Scratch(np.empty(STACK), points_along(landing.arcs, 0.5))

    def integrate(first: int) -> tuple[float, float]:
        """Return the integral and its error estimate over `_CHUNK` outer sides from row `first`."""
        sides = (first, min(first + _CHUNK, len(outer)), is_same)
        return _integrate(outer, sides, landing, band, slack, scratch)

    parts = team.map(integrate, range(0, len(outer), _CHUNK))
    total, error = map(math.fsum, zip(*parts, strict=True))
    if not is_same:
        return total, error
    # Along one side cos α dr is dr, so a side of length L and itself give (L − a)² − (L − b)².
    near, far = (np.maximum(outer[:, LENGTH] - limit, 0) ** 2 for limit in (a, b))
    return 2 * total + math.fsum(near - far), 2 * error


def estimate(
    lawns: Sequence[Loops], problem: Problem, tolerance: float = TOLERANCE, team: Team = ALONE
) -> tuple[float, float]:
    """Return P without any jitter (spread of the angle), and the sum of its parts' error estimates.

    `lawns` holds the loops of one lawn, or of the two lawns L1 and L2, where a jump from L1 should
    land off L2. The integral is repeated with tighter limits until the sum is under `tolerance`. It
    may still be larger after `_ATTEMPTS` tries, so the caller must check. The MPI ranks of `team`
    share the work.

    If a lawn's sides come in exactly opposite pairs, one of each pair is integrated, and `copies`
    makes up for the rest.
    """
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
        # Aim at 40% of the allowed error, but tighten by at most a factor of 100 at once.
        slack *= max(0.4 * allowed / error, 0.01)
    return problem.from_half(value), gain * (error + _FINEST * jump.scale)
