"""An outline's sides in a tree of balls, so that a circle meets only those that lie near it."""

import math
from typing import NamedTuple

import numpy as np

from hopper_mpi.outlines.outline import Loops, cross, divided, ends
from hopper_mpi.support.compiled import compiled, inlined

#: Sides in a leaf.
_LEAF = 8
#: No side is longer, so that a circle crosses each in a simple way.
LONGEST = 0.25
#: Columns of `Sides.arcs`: the ends, the heading at the start, the pole, and the length.
START, STOP, HEADING, POLE, LENGTH = 0, 3, 6, 9, 12
#: Columns of a tree's `links`: the node after all its children, and its first and last sides.
SKIP, FIRST, LAST = 0, 1, 2


class Sides(NamedTuple):
    arcs: np.ndarray  # (V, 13)
    balls: np.ndarray  # (nodes, 4): a centre and a radius, parents before their children
    links: np.ndarray  # (nodes, 3): only a leaf's sides count


@inlined
def along(arcs: np.ndarray, side: int, column: int, x: float, y: float, z: float) -> float:
    """The dot product of a point with one of a side's vectors."""
    return arcs[side, column] * x + arcs[side, column + 1] * y + arcs[side, column + 2] * z


@inlined
def meets(
    balls: np.ndarray, node: int, x: float, y: float, z: float, inner: float, outer: float
) -> bool:
    gap = (balls[node, 0] - x) ** 2 + (balls[node, 1] - y) ** 2 + (balls[node, 2] - z) ** 2
    return (max(inner - balls[node, 3], 0.0) ** 2 <= gap) & (gap <= (outer + balls[node, 3]) ** 2)


@compiled()
def leaves_near(
    sides: Sides, points: np.ndarray, inner: float, outer: float, found: np.ndarray
) -> int:
    """List the leaves that may lie between two chords of any of the points. Return how many."""
    middle = len(points) // 2
    reach = 0.0
    x, y, z = points[middle, 0], points[middle, 1], points[middle, 2]
    for i in range(len(points)):
        reach = max(
            reach, (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2 + (points[i, 2] - z) ** 2
        )
    reach = math.sqrt(reach)
    node = count = 0
    while node < len(sides.balls):
        if meets(sides.balls, node, x, y, z, inner - reach, outer + reach):
            found[count] = node
            count += sides.links[node, SKIP] == node + 1
            node += 1
        else:
            node = sides.links[node, SKIP]
    return count


@compiled()
def _describe(a: np.ndarray, b: np.ndarray, arcs: np.ndarray) -> None:
    for i in range(len(a)):
        x, y, z = a[i, 0], a[i, 1], a[i, 2]
        u, v, w = b[i, 0] - x, b[i, 1] - y, b[i, 2] - z
        p, q, r = y * w - z * v, z * u - x * w, x * v - y * u
        size = max(math.sqrt(p * p + q * q + r * r), 1e-300)
        p, q, r = p / size, q / size, r / size
        heading = (q * z - r * y, r * x - p * z, p * y - q * x)
        for k in range(3):
            arcs[i, START + k], arcs[i, STOP + k] = a[i, k], b[i, k]
            arcs[i, HEADING + k] = heading[k]
            arcs[i, POLE + k] = (p, q, r)[k]
        arcs[i, LENGTH] = 2 * math.asin(min(math.sqrt(u * u + v * v + w * w) / 2, 1.0))


@compiled()
def _enclose(arcs: np.ndarray, runs: np.ndarray, ball: np.ndarray) -> None:
    for k in range(3):
        low, high = 2.0, -2.0
        for run in range(len(runs)):
            for i in range(runs[run, 0], runs[run, 1]):
                low, high = min(low, arcs[i, STOP + k]), max(high, arcs[i, STOP + k])
            low, high = min(low, arcs[runs[run, 0], k]), max(high, arcs[runs[run, 0], k])
        ball[k] = (low + high) / 2
    radius = bulge = 0.0
    for run in range(len(runs)):
        for i in range(runs[run, 0], runs[run, 1]):
            bulge = max(bulge, arcs[i, LENGTH] ** 2 / 8)
            for end in (START, STOP):
                gap = 0.0
                for k in range(3):
                    gap += (arcs[i, end + k] - ball[k]) ** 2
                radius = max(radius, gap)
    ball[3] = math.sqrt(radius) + bulge + 1e-9


@compiled()
def _grow(sides: Sides, runs: np.ndarray, stack: np.ndarray) -> None:
    """Split the runs of sides at the middle of their widest extent, until one is left."""
    stack[0, 0] = 0
    stack[0, 1] = len(runs)
    depth = 1
    for node in range(len(sides.balls)):
        depth -= 1
        first, last = stack[depth, 0], stack[depth, 1]
        _enclose(sides.arcs, runs[first:last], sides.balls[node])
        sides.links[node, SKIP] = node + 2 * (last - first) - 1
        sides.links[node, FIRST], sides.links[node, LAST] = runs[first, 0], runs[first, 1]
        if last - first == 1:
            continue
        axis = 0
        widest = -1.0
        cut = 0.0
        for k in range(3):
            low, high = 2.0, -2.0
            for run in range(first, last):
                low = min(low, sides.arcs[runs[run, 0], k])
                high = max(high, sides.arcs[runs[run, 0], k])
            if high - low > widest:
                axis = k
                widest = high - low
                cut = (low + high) / 2
        middle = first
        for run in range(first, last):
            if sides.arcs[runs[run, 0], axis] < cut:
                for k in range(2):
                    runs[run, k], runs[middle, k] = runs[middle, k], runs[run, k]
                middle += 1
        if middle in (first, last):
            middle = (first + last) // 2
        stack[depth, 0], stack[depth, 1] = middle, last
        stack[depth + 1, 0], stack[depth + 1, 1] = first, middle
        depth += 2


def describe(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Rows of `Sides.arcs`, for the arcs from `a` to `b`."""
    arcs = np.empty((len(a), 13))
    _describe(np.ascontiguousarray(a), np.ascontiguousarray(b), arcs)
    return arcs


def make_sides(arcs: np.ndarray, sizes: np.ndarray) -> Sides:
    """From arcs that form chains of these sizes."""
    stops = np.cumsum(sizes)
    counts = -(-sizes // _LEAF)
    chain = np.repeat(np.arange(len(sizes)), counts)
    firsts = (stops - sizes)[chain] + _LEAF * (
        np.arange(len(chain)) - (counts.cumsum() - counts)[chain]
    )
    runs = np.column_stack([firsts, np.minimum(firsts + _LEAF, stops[chain])])
    nodes = 2 * len(runs) - 1
    sides = Sides(arcs, np.empty((nodes, 4)), np.empty((nodes, 3), np.int64))
    _grow(sides, runs, np.empty((len(runs) + 1, 2), np.int64))
    return sides


def sides_of(loops: Loops) -> Sides:
    loops = [divided(loop, LONGEST) for loop in loops]
    return make_sides(describe(*ends(loops)), np.array([len(loop) for loop in loops]))


def arcs_of(loops: Loops) -> np.ndarray:
    """Rows of `Sides.arcs`, without the tree, and without sides that have no length."""
    arcs = describe(*ends([divided(loop, LONGEST) for loop in loops]))
    return arcs if arcs[:, LENGTH].all() else arcs[arcs[:, LENGTH] > 0]


def scratch(sides: Sides) -> np.ndarray:
    """Room for `leaves_near`."""
    return np.empty(len(sides.balls), np.int64)


@compiled()
def _place(arcs: np.ndarray, shares: np.ndarray, points: np.ndarray) -> None:
    for i in range(len(arcs)):
        for n, share in enumerate(shares):
            c, s = math.cos(arcs[i, LENGTH] * share), math.sin(arcs[i, LENGTH] * share)
            for k in range(3):
                points[i * len(shares) + n, k] = arcs[i, START + k] * c + arcs[i, HEADING + k] * s


def points_along(arcs: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The points at these shares of each arc's length, shape (arcs × shares, 3)."""
    points = np.empty((len(arcs) * len(shares), 3))
    _place(np.ascontiguousarray(arcs), shares, points)
    return points


def chains(sides: Sides) -> list[np.ndarray]:
    """The indices of each loop's sides."""
    breaks = (sides.arcs[1:, START:STOP] != sides.arcs[:-1, STOP:HEADING]).any(axis=1)
    return np.split(np.arange(len(sides.arcs)), 1 + np.flatnonzero(breaks))


def one_of_each_pair(arcs: np.ndarray) -> np.ndarray | None:
    """Half of the arcs, if the others are exactly their antipodes."""
    steps = cross(arcs[:, START:STOP], arcs[:, POLE:LENGTH]) * arcs[:, LENGTH:]
    # Not `@`, which wakes BLAS's threads. They then spin for as long as the scoring takes.
    marks = np.einsum("ij,j->i", arcs[:, START:STOP] + 0.7 * steps, [0.31, 0.53, 0.79])
    order = np.argsort(marks)
    if np.abs(arcs[order, :HEADING] + arcs[order[::-1], :HEADING]).max() > 1e-13:
        return None
    return arcs[marks > 0]
