"""An independent, unbiased Monte Carlo estimate of an outline's P, for the `verify` command.

A lawn is the region of the unit sphere on which the grasshopper starts and must land, and P is the
chance that a jump of angle θ does land on it. An outline is a lawn's edge, as closed loops of
great-circle arcs (sides) with the lawn on their left. Let C(θ) be the mean product of the colours
(1 on the lawn, −1 off it) at the two ends of a jump, so P = (1 + C)/2 at an area of a half. As in
`scoring/score.py`,

    C(a) − C(b) = 1/(2π²) ∮ ds ∮ cos α dr,    over the band a < r < b,

where r is the distance from a point x(s) of the edge to another, and α is the bearing of that point
from the tangent t at x. The outer integral runs along the lawn where jumps start, and the inner one
along the lawn where they should land.

This route cannot share the errors of `score.py`. It finds no kinks, and trusts no error estimate of
a fixed rule. The outline is rotated at random, and no symmetry is used. The outer integral is a
random rule whose mean is exact for any integrand (Siegel and O'Brien 1985). The inner one has a
closed form of its own. A far node of the tree of sides stands for those sides only as a first
guess. The node is opened at random, and the correction is divided by the chance of that (Russian
roulette), so the guess leaves no bias.

`arcs` is a table of sides, shape (V, 13): each row holds a side's start, stop, unit tangent at the
start, and pole (the unit normal of its plane, toward the lawn), and then its length in radians. A
frame is (x, t, x × t), as tuples of three floats.

A `problem` holds the `jump`, the lawn's `area` as a share of the sphere, any k-fold `symmetry`
about z, and the `setup`. That is one antipodal lawn (which holds one of each pair of opposite
points), two such lawns, or one lawn of any shape, and `setup.layers` counts the lawns. A jump is a
mix of one or more angles, held as (θ, weight) in `jump.terms`. `jump.total` is Σ weight.
`problem.from_half` converts the formula's value for an area of a half into P at the true area.
`seed` seeds the rotation and the samples.

The tree (`SideTree`) groups consecutive sides into nodes. A row of `nodes` holds the CENTRE and
RADIUS of a cap around a node's sides. A row of `links` holds their range, FIRST to LAST, and SKIP,
the next node after its descendants. `row(table, i, column)` reads a vector from three columns of
row i.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem
from hopper_mpi.outlines.outline import Loops, with_l2_flipped
from hopper_mpi.outlines.scoring.probability import outline_probability
from hopper_mpi.outlines.scoring.score import TOLERANCE
from hopper_mpi.outlines.scoring.side_tree import (
    CENTRE,
    FIRST,
    LAST,
    RADIUS,
    SKIP,
    SideTree,
    cos_sin,
    far_error,
    far_integral,
    point_at,
    side_tree_of,
)
from hopper_mpi.outlines.sides import HEADING, LENGTH, POLE, START, STOP, arcs_of
from hopper_mpi.support.compiled import compiled, helper
from hopper_mpi.support.streams import STRIDE, uniform
from hopper_mpi.support.triples import dot, row

#: The edge is cut into at least this many pieces, so that no few of them decide the standard error.
_FEWEST_PIECES = 600
#: Refining stops at about this many pieces, which limits the time.
_MOST_PIECES = 2**24
#: In the first estimate, a node is always opened if the error estimate of its guess, times its
#: weight, reaches this. A lower value costs time and lowers the variance.
_SURE = 2e-5
#: The least chance of opening a node. It limits how fast the weights, and so the variance, can
#: grow.
_LEAST_CHANCE = 0.1
#: The count of pieces in one compiled call, which limits the memory.
_CHUNK = 2**12
#: The coefficients of arccos(x) / √(1 − x) on [0, 1], highest power first (Abramowitz and Stegun,
#: 4.4.46).
_ACOS = (
    *(-0.0012624911, 0.0066700901, -0.0170881256, 0.0308918810),
    *(-0.0501743046, 0.0889789874, -0.2145988016, 1.5707963050),
)
#: Each estimate has pieces that are shorter by this factor than those of the one before.
_PIECE_REFINEMENT = 2.5
#: Each estimate also divides its threshold, which starts at `_SURE`, by this factor.
_SURE_REFINEMENT = 4


@helper
def _angle(y: float, x: float) -> float:
    """Return atan2(y, x). The angle is nearly always small, where its series is far quicker."""
    if abs(y) >= 0.05 * x:
        return math.atan2(y, x)
    q = (y / x) ** 2
    return y / x * (1 - q * (1 / 3 - q * (1 / 5 - q * (1 / 7 - q * (1 / 9 - q * (1 / 11))))))


@helper
def _rough_acos(cosine: float) -> float:
    """Return arccos(cosine) to 3e-8, which is enough to tell whether a node is in the band."""
    x = min(abs(cosine), 1.0)
    total = 0.0
    for term in _ACOS:
        total = total * x + term
    total *= math.sqrt(1 - x)
    return total if cosine > 0 else math.pi - total


@helper
def _piece(pole: tuple, before: float, after: float, length: float) -> float:
    """Return ∫ (t·y) dc/(1 − c²), which is −∫ cos α dr, along an arc y(s), where c = x·y.

    x is the outer point and t its tangent, as in a frame. `turn` is the azimuth that the arc sweeps
    about x, and `spread` is the change in log sin² r.

    Args:
        pole: The dot products of the arc's pole with x, t and x × t.
        before, after: c at the arc's start and stop.
        length: The arc's length, in radians.
    """
    cos, sin = cos_sin(length)
    turn = _angle(pole[0] * sin, cos - before * after)
    spread = math.log(max(1 - after * after, 1e-300) / max(1 - before * before, 1e-300))
    total = pole[1] * pole[0] * spread / 2 - pole[2] * (length - pole[0] * turn)
    return total / (1 - pole[0] ** 2)


@helper
def _above(pole: tuple, arc: tuple, level: float) -> float:
    """Return the sum of `_piece` over the parts of an arc where c = x·y is above `level`.

    `pole` is as in `_piece`, and `arc` is (before, rise, after, length). At s radians along the
    arc, c = before × cos s + rise × sin s, so c = `level` is a quadratic equation in tan(s/2).
    `_side` gets the integral over the band as the difference of two of these. The roots are taken
    in the form that avoids cancellation.
    """
    before, rise, after, length = arc
    is_above = before > level
    place = 0.0
    value = before
    total = 0.0
    square = before * before + rise * rise - level * level
    if square > 0:
        cos, sin = cos_sin(length)
        q = rise + math.copysign(math.sqrt(square), rise)
        root_a = (level - before) / q
        root_b = q / (level + before)
        is_above |= before == level and rise > 0
        for root in (min(root_a, root_b), max(root_a, root_b)):
            if 0 < root < sin / (1 + cos):
                crossing = 2 * _angle(root, 1.0)
                if is_above:
                    total += _piece(pole, value, level, crossing - place)
                is_above = not is_above
                place = crossing
                value = level
    return total + _piece(pole, value, after, length - place) if is_above else total


@helper
def _side(arcs: np.ndarray, j: int, frame: tuple, high: float, low: float) -> float:
    """Return ∫ cos α dr along the parts of side j where `low` < cos r < `high`.

    r and α are measured from `frame`.

    `high` and `low` are cos a and cos b. A side whose pole is x adds nothing, as r is constant on
    it.
    """
    x, tangent, left = frame
    before, after = dot(row(arcs, j, START), x), dot(row(arcs, j, STOP), x)
    length = arcs[j, LENGTH]
    side_pole = row(arcs, j, POLE)
    # Between its ends, cos r strays beyond their values by at most length²/8.
    least, most = min(before, after) - length**2 / 8, max(before, after) + length**2 / 8
    pole = (dot(side_pole, x), dot(side_pole, tangent), dot(side_pole, left))
    rise = dot(row(arcs, j, HEADING), x)
    if most < low or least > high or 1 - pole[0] ** 2 < 1e-13:
        return 0.0
    arc = (before, rise, after, length)
    total = _piece(pole, before, after, length) if least >= low else _above(pole, arc, low)
    return _above(pole, arc, high) - total if most > high else -total


@helper
def _frame(arcs: np.ndarray, i: int, s: float) -> tuple:
    """Return the frame (x, t, x × t) at s radians along side i."""
    x, tangent = point_at(arcs, i, s)
    return x, tangent, row(arcs, i, POLE)


@helper
def _rule(outer: np.ndarray, piece: tuple, spread: float) -> tuple:
    """Return a random three-point rule's two outer frames, and the weight of each of them.

    `piece` is (row of `outer`, middle, width), in radians along that side. `spread` is uniform on
    (0, 1]. With ξ = spread^⅓, the frames are at middle ± ξ × width/2, and each has the weight
    1/(6ξ²). The frame at the middle has the rest of the weight. Every such rule is exact for
    cubics, and their mean is exact for any integrand.
    """
    i, middle, width = piece
    spread = spread ** (1 / 3)
    step = spread * width / 2
    return _frame(outer, i, middle - step), _frame(outer, i, middle + step), 1 / (6 * spread**2)


@helper
def _guess(nodes: np.ndarray, node: int, frame: tuple) -> float:
    """Return the far-field approximation to ∫ cos α dr along a node's sides, seen from `frame`."""
    return far_integral(nodes, node, frame[0], frame[1], frame[2])


@helper
def _estimate(rule: tuple, left: float, middle: float, right: float) -> float:
    """Return the mean over a piece by a `_rule`, from the integrand at its three frames."""
    return middle + rule[2] * (left + right - 2 * middle)


@helper
def _sample(
    outer: np.ndarray,
    piece: tuple,
    landing: SideTree,
    band: tuple,
    randoms: np.ndarray,
    sure: float,
    stack: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Add to `totals` two independent samples of the inner integral's mean over one piece.

    The two share one walk of the tree. Each sample has a weight at each node, held in `odds`: 1
    over its chance of having got there, or 0 if it stopped at an ancestor.

    Args:
        outer: The table of the outer sides.
        piece: (row of `outer`, middle, width), in radians along that side.
        landing: The inner sides, in their tree.
        band: (a, b), in radians.
        randoms: Uniform numbers, shape (2, 2). Each sample has one for its rule, and one that seeds
            its choices of nodes to open.
        sure: A node is always opened if its error estimate times the weight reaches this.
        stack: Scratch, shape (depth, 3). A row holds the two weights, and then a node.
        totals: Shape (2,), updated in place.
    """
    arcs, nodes, links = landing
    side, place, width = piece
    centre = _frame(outer, side, place)
    rules = _rule(outer, piece, randoms[0, 0]), _rule(outer, piece, randoms[1, 0])
    # No cosine reaches ±2, so those values switch a limit off.
    high = math.cos(band[0]) if band[0] > 0 else 2.0
    low = math.cos(band[1]) if band[1] < math.pi else -2.0
    stack[0, 0], stack[0, 1], stack[0, 2] = 1, 1, 0
    depth = 1
    while depth:
        depth -= 1
        odds = stack[depth]
        node = int(stack[depth, 2])
        distance = _rough_acos(dot(row(nodes, node, CENTRE), centre[0]))
        reach = nodes[node, RADIUS] + width / 2 + 1e-7
        near, far = distance - reach, distance + reach
        if far < band[0] or near > band[1]:
            continue
        if near > band[0] and far < band[1]:  # the whole node counts, so a guess may stand for it
            error = far_error(nodes, node, min(near, math.pi - far, 1.0)) / sure
            middle = _guess(nodes, node, centre) if error < 1 else 0.0
            for n, rule in enumerate(rules):
                if odds[n] and odds[n] * error < 1:
                    chance = max(odds[n] * error, _LEAST_CHANCE)
                    key = np.uint64(randoms[n, 1] * 2.0**62) + np.uint64(node) * STRIDE
                    opened = odds[n] / chance if uniform(key) < chance else 0.0
                    left, right = _guess(nodes, node, rule[0]), _guess(nodes, node, rule[1])
                    totals[n] += (odds[n] - opened) * _estimate(rule, left, middle, right)
                    odds[n] = opened
            if odds[0] + odds[1] == 0:
                continue
        if links[node, SKIP] > node + 1:  # its two children take its place, with its odds
            stack[depth + 1, 0], stack[depth + 1, 1] = odds[0], odds[1]
            stack[depth, 2] = links[node + 1, SKIP]
            stack[depth + 1, 2] = node + 1
            depth += 2
            continue
        for j in range(links[node, FIRST], links[node, LAST]):
            middle = _side(arcs, j, centre, high, low)
            for n, rule in enumerate(rules):
                if odds[n]:
                    left = _side(arcs, j, rule[0], high, low)
                    right = _side(arcs, j, rule[1], high, low)
                    totals[n] += odds[n] * _estimate(rule, left, middle, right)


@compiled()
def _samples(
    outer: np.ndarray, pieces: tuple, landing: SideTree, band: tuple, draws: tuple, sums: tuple
) -> None:
    """Run `_sample` on each of n pieces of the outer sides.

    Args:
        outer, landing, band: As in `_sample`.
        pieces: (sides, middles, widths), each of shape (n,).
        draws: (randoms, sure), where `randoms` has the shape (n, 2, 2).
        sums: (values, stack). The samples are added to `values`, shape (n, 2), and `stack` is
            scratch.
    """
    sides, middles, widths = pieces
    randoms, sure = draws
    values, stack = sums
    for n in range(len(sides)):
        piece = (sides[n], middles[n], widths[n])
        _sample(outer, piece, landing, band, randoms[n], sure, stack, values[n])


def _bands(jump: Jump, layers: int, antipodal: bool) -> tuple[float, list[tuple]]:
    """Return (constant, bands) such that P = constant + Σ w × (C(a) − C(b)) at an area of a half.

    Each band is ((a, b), w). It starts from C(0) = 1, which holds for one lawn, or ends at C(π/2) =
    0, which holds for `antipodal` lawns (those with one of each pair of opposite points). `layers`
    is the count of lawns, 1 or 2. One lawn that is antipodal takes the narrower of the two bands,
    which holds fewer sides. Angles over π/2 use C(π − θ) = −C(θ).
    """
    constant = jump.total / 2
    bands = []
    for theta, weight in jump.terms:
        if antipodal and theta > math.pi / 2:
            theta = math.pi - theta
            weight = -weight
        if layers == 1 and (theta < math.pi / 4 or not antipodal):
            constant += weight / 2
            bands.append(((0.0, theta), -weight / 2))
        else:
            bands.append(((theta, math.pi / 2), weight / 2))
    return constant, [(band, weight) for band, weight in bands if band[1] - band[0] > 1e-12]


def _turned(lawns: Sequence[Loops], rng: np.random.Generator) -> list[Loops]:
    """Return the lawns after one random rotation, the same for all.

    That keeps P, but changes every rounding error, so that a check does not repeat the scorer's.
    """
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    turn *= np.sign(np.linalg.det(turn))
    return [[loop @ turn for loop in loops] for loops in lawns]


def rescored_with_jitter(lawns: Sequence[Loops], problem: Problem, seed: int) -> float:
    """Return P again for a jump with jitter, which is a random spread of its angle.

    Sampling the angle too would be far too noisy. So this is the usual scorer, with a tighter
    tolerance, on an outline that is rotated at random. `verify` uses it in place of `estimates`.
    `lawns` is as there.
    """
    turned = _turned(lawns, np.random.default_rng(seed))
    return outline_probability(turned, problem, TOLERANCE / 2)


def estimates(
    lawns: Sequence[Loops], problem: Problem, seed: int = 0
) -> Iterator[tuple[float, float]]:
    """Yield ever finer estimates (P, standard error) for a valid outline, without any jitter.

    `lawns` holds the loops of one lawn, or of the two lawns L1 and L2, where a jump from L1 should
    land off L2. The estimates are independent, and the caller stops when one is precise enough. The
    variance comes from the difference between each piece's two samples.
    """
    rng = np.random.default_rng(seed)
    every = [arcs_of(loops) for loops in with_l2_flipped(_turned(lawns, rng))]
    outer = every[0]
    landing = side_tree_of(every[-1])
    constant, bands = _bands(problem.jump, len(lawns), problem.setup.is_antipodal)
    length = outer[:, LENGTH].sum()
    sure = _SURE
    # 128 rows are far more than the depth of any tree.
    stack = np.empty((128, 3))
    longest = length / max(_FEWEST_PIECES, len(outer) / 2)
    while length / longest < _MOST_PIECES:
        counts = np.ceil(outer[:, LENGTH] / longest).astype(np.int64)
        stops = counts.cumsum()
        total = constant
        variance = 0.0
        for first in range(0, stops[-1], _CHUNK):
            numbers = np.arange(first, min(first + _CHUNK, stops[-1]))
            sides = np.searchsorted(stops, numbers, "right")
            widths = outer[sides, LENGTH] / counts[sides]
            pieces = (sides, (stops[sides] - numbers - 0.5) * widths, widths)
            for band, weight in bands:
                values = np.zeros((len(sides), 2))
                randoms = 1 - rng.random((len(sides), 2, 2))
                _samples(outer, pieces, landing, band, (randoms, sure), (values, stack))
                values *= widths[:, None] * weight / (2 * math.pi**2)
                total += values.sum() / 2
                variance += (np.diff(values) ** 2).sum() / 4
        yield problem.from_half(float(total)), math.sqrt(variance) / (2 * problem.area)
        longest /= _PIECE_REFINEMENT
        sure /= _SURE_REFINEMENT
