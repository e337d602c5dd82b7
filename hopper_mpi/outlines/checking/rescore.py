"""A second opinion on an outline's P, for `verify`: a random estimate that has no bias.

It evaluates the integral that `score` states, but by a route that cannot share that one's errors.
It finds no kinks and trusts no error estimate of a fixed rule. The outline is turned at random, and
no symmetry is used. The outer integral is a random rule whose mean is exact for any integrand
(Siegel and O'Brien 1985). The inner one is a closed form of its own. A far chain stands for its
sides only as a first guess, which is opened at random and corrected by the odds of that.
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

#: The edge is cut into at least so many pieces, so that no few of them decide the standard error.
_FEWEST_PIECES, _MOST_PIECES = 600, 2**24
#: A chain is opened for sure if its guess may be off by this much, and otherwise with no less than
#: the least chance.
_SURE, _LEAST_CHANCE = 2e-5, 0.1
_CHUNK = 2**12
_ACOS = (
    *(-0.0012624911, 0.0066700901, -0.0170881256, 0.0308918810),
    *(-0.0501743046, 0.0889789874, -0.2145988016, 1.5707963050),
)


@helper
def _angle(y: float, x: float) -> float:
    """atan2, to rounding. It is nearly always small, where its series is far quicker."""
    if abs(y) >= 0.05 * x:
        return math.atan2(y, x)
    q = (y / x) ** 2
    return y / x * (1 - q * (1 / 3 - q * (1 / 5 - q * (1 / 7 - q * (1 / 9 - q * (1 / 11))))))


@helper
def _rough_acos(cosine: float) -> float:
    """arccos, to 3e-8 (Abramowitz and Stegun, 4.4.46)."""
    x = min(abs(cosine), 1.0)
    total = 0.0
    for term in _ACOS:
        total = total * x + term
    total *= math.sqrt(1 - x)
    return total if cosine > 0 else math.pi - total


@helper
def _piece(pole: tuple, before: float, after: float, length: float) -> float:
    """∫ (t·y) dc/(1 − c²) along an arc, where c = x·y runs from `before` to `after`.

    `pole` is the arc's, in the frame of x, the tangent t there, and x × t.
    """
    cos, sin = cos_sin(length)
    turn = _angle(pole[0] * sin, cos - before * after)
    spread = math.log(max(1 - after * after, 1e-300) / max(1 - before * before, 1e-300))
    total = pole[1] * pole[0] * spread / 2 - pole[2] * (length - pole[0] * turn)
    return total / (1 - pole[0] ** 2)


@helper
def _above(pole: tuple, arc: tuple, level: float) -> float:
    """`_piece`, summed over the parts of the arc where c is above a level.

    At s along the arc, c = before·cos s + rise·sin s. That is a quadratic equation in tan(s/2).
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
    """∫ cos α dr along the parts of side j where cos r is between two levels."""
    x, tangent, left = frame
    before, after = dot(row(arcs, j, START), x), dot(row(arcs, j, STOP), x)
    length = arcs[j, LENGTH]
    side_pole = row(arcs, j, POLE)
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
    x, tangent = point_at(arcs, i, s)
    return x, tangent, row(arcs, i, POLE)


@helper
def _rule(outer: np.ndarray, piece: tuple, spread: float) -> tuple:
    """A random rule's two outer frames, and the weight of each. Its middle frame has the rest."""
    i, middle, width = piece
    spread = spread ** (1 / 3)
    step = spread * width / 2
    return _frame(outer, i, middle - step), _frame(outer, i, middle + step), 1 / (6 * spread**2)


@helper
def _guess(nodes: np.ndarray, node: int, frame: tuple) -> float:
    return far_integral(nodes, node, frame[0], frame[1], frame[2])


@helper
def _estimate(rule: tuple, left: float, middle: float, right: float) -> float:
    """A random rule's mean over a piece, from the values at its three frames."""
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
    """Add two independent samples of the integral over a `piece`: a side, a place and a width.

    `randoms` holds two uniform numbers for each. A chain whose error is `sure` is always opened.
    They share one walk of the tree. A row of the stack is each one's odds or 0, and then a node.
    """
    arcs, nodes, links = landing
    side, place, width = piece
    centre = _frame(outer, side, place)
    rules = _rule(outer, piece, randoms[0, 0]), _rule(outer, piece, randoms[1, 0])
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
        if near > band[0] and far < band[1]:  # the whole chain counts, so a guess may stand for it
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
    sides, middles, widths = pieces
    randoms, sure = draws
    values, stack = sums
    for n in range(len(sides)):
        piece = (sides[n], middles[n], widths[n])
        _sample(outer, piece, landing, band, randoms[n], sure, stack, values[n])


def _bands(jump: Jump, layers: int, antipodal: bool) -> tuple[float, list[tuple]]:
    """P as a constant, plus weights times C(a) − C(b), from C(0) = 1 or from C(π/2) = 0."""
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
    """The lawns after one random rotation."""
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    turn *= np.sign(np.linalg.det(turn))
    return [[loop @ turn for loop in loops] for loops in lawns]


def rescored_with_jitter(lawns: Sequence[Loops], problem: Problem, seed: int) -> float:
    """P with jitter. Sampling the angle too would be far too noisy, so this is the usual scorer,
    with a tighter tolerance and on a turned outline."""
    turned = _turned(lawns, np.random.default_rng(seed))
    return outline_probability(turned, problem, TOLERANCE / 2)


def estimates(
    lawns: Sequence[Loops], problem: Problem, seed: int = 0
) -> Iterator[tuple[float, float]]:
    """P without any jitter and its standard error, from ever more pieces of a valid outline."""
    rng = np.random.default_rng(seed)
    every = [arcs_of(loops) for loops in with_l2_flipped(_turned(lawns, rng))]
    outer = every[0]
    landing = side_tree_of(every[-1])
    constant, bands = _bands(problem.jump, len(lawns), problem.setup.is_antipodal)
    length = outer[:, LENGTH].sum()
    sure = _SURE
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
        longest /= 2.5
        sure /= 4
