"""Where arcs cross an outline: its own sides, and paths that tell which points it holds."""

import math

import numpy as np

from hopper_mpi.outlines.outline import GENERIC, cross, dot, fan_area, unit
from hopper_mpi.outlines.sides import (
    FIRST,
    HEADING,
    LAST,
    LENGTH,
    POLE,
    SKIP,
    START,
    STOP,
    Sides,
    along,
    leaves_near,
    meets,
    points_along,
    scratch,
)
from hopper_mpi.support.compiled import compiled, inlined
from hopper_mpi.support.triples import row

#: Points are nudged by this tiny turn, which takes any that lie on the outline off it.
_NUDGE = np.eye(3) + 1e-10 * np.array([[0, 0.83, -0.47], [-0.83, 0, 0.29], [0.47, -0.29, 0]])
_STRETCH = 16
#: The colours beside a side are read this far from it, in radians.
BESIDE = 2e-8
#: Two sides overlap if they are this near each other for this long, in radians.
_ON, _STRETCH_SHARED = 1e-13, 1e-8


@inlined
def _crosses(arcs: np.ndarray, i: int, a: tuple, b: tuple) -> int:
    """1 if the arc from a to b crosses side i into the lawn, −1 if out of it, and otherwise 0."""
    before, after = along(arcs, i, POLE, a[0], a[1], a[2]), along(arcs, i, POLE, b[0], b[1], b[2])
    if (before > 0) == (after > 0):
        return 0
    u, v, w = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    x, y, z = a[1] * w - a[2] * v, a[2] * u - a[0] * w, a[0] * v - a[1] * u
    start, stop = along(arcs, i, START, x, y, z), along(arcs, i, STOP, x, y, z)
    if (start > 0) == (stop > 0) or (start > 0) != (after > 0):
        return 0
    return 1 if after > 0 else -1


@compiled()
def _walk(sides: Sides, path: np.ndarray, found: np.ndarray, changes: np.ndarray) -> None:
    """The net entries into the lawn on the way to each point of the path from the one before."""
    for first in range(0, len(path) - 1, _STRETCH):
        stretch = path[first : first + _STRETCH + 1]
        reach = 0.0
        for j in range(len(stretch) - 1):
            step = 0.0
            for k in range(3):
                step += (stretch[j + 1, k] - stretch[j, k]) ** 2
            reach = max(reach, math.sqrt(step))
        near = found[: leaves_near(sides, stretch, 0.0, reach, found)]
        for j in range(first, first + len(stretch) - 1):
            a = row(path, j, 0)
            b = row(path, j + 1, 0)
            u, v, w = b[0] - a[0], b[1] - a[1], b[2] - a[2]
            x, y, z = a[1] * w - a[2] * v, a[2] * u - a[0] * w, a[0] * v - a[1] * u
            step = math.sqrt(u * u + v * v + w * w)
            for leaf in near:
                is_on_circle = (
                    abs(along(sides.balls, leaf, 0, x, y, z)) <= step * sides.balls[leaf, 3]
                )
                if is_on_circle and meets(sides.balls, leaf, a[0], a[1], a[2], 0.0, step):
                    for i in range(sides.links[leaf, FIRST], sides.links[leaf, LAST]):
                        changes[j + 1] += _crosses(sides.arcs, i, a, b)


def beside(arcs: np.ndarray, side: int, gap: float = BESIDE) -> np.ndarray:
    """A point just left (1) or right (−1) of each arc."""
    return unit(points_along(arcs, np.array([0.4371])) + side * gap * arcs[:, POLE:LENGTH])


def windings(sides: Sides, points: np.ndarray) -> np.ndarray:
    """At each point, the net entries into the lawn since the first. Fast for a short path."""
    # No one arc joins opposite points, so the path takes a detour between them.
    far = 1 + np.flatnonzero(dot(points[:-1], points[1:]) < -0.999)
    path = np.insert(points, far, unit(cross(points[far], GENERIC[None])), axis=0)
    path = np.einsum("ij,jk->ik", path, _NUDGE)  # `@` would wake BLAS's threads
    changes = np.zeros(len(path), np.int32)
    _walk(sides, path, scratch(sides), changes)
    return np.delete(changes.cumsum(dtype=np.int32), far + np.arange(len(far)))


def contains(sides: Sides, points: np.ndarray) -> np.ndarray:
    """Whether each point, shape (n, 3), is on the lawn."""
    origin = np.array([[0.5377, -0.3188, 0.7805]])
    origin /= np.linalg.norm(origin)
    starts, stops = sides.arcs[:, START : START + 3], sides.arcs[:, STOP : STOP + 3]
    inside = fan_area(starts, stops, -(origin @ _NUDGE)[0]) < 0
    return inside + windings(sides, np.concatenate([origin, points]))[1:] > 0


@inlined
def _leaves_beside(sides: Sides, node: int, found: np.ndarray) -> np.ndarray:
    """Those that may touch a leaf. A node that is no leaf has none."""
    if sides.links[node, SKIP] != node + 1:
        return found[:0]
    ball = sides.balls[node : node + 1]
    return found[: leaves_near(sides, ball, 0.0, ball[0, 3], found)]


@compiled()
def _pairs(sides: Sides, found: np.ndarray, pairs: np.ndarray) -> int:
    arcs = sides.arcs
    count = 0
    for node in range(len(sides.balls)):
        for leaf in _leaves_beside(sides, node, found):
            for j in range(sides.links[node, FIRST], sides.links[node, LAST]):
                a, b = row(arcs, j, START), row(arcs, j, STOP)
                if not meets(sides.balls, leaf, a[0], a[1], a[2], 0.0, arcs[j, LENGTH]):
                    continue
                for i in range(max(sides.links[leaf, FIRST], j + 1), sides.links[leaf, LAST]):
                    c = row(arcs, i, START)
                    d = row(arcs, i, STOP)
                    # Sides of one great circle could seem to cross, by rounding.
                    tilt = along(arcs, i, POLE, a[0], a[1], a[2])
                    tilt -= along(arcs, i, POLE, b[0], b[1], b[2])
                    is_apart = b != c and a != d and a != c and b != d
                    if is_apart and abs(tilt) > 1e-13 and _crosses(arcs, i, a, b):
                        pairs[count, 0], pairs[count, 1] = j, i
                        count += 1
                        if count == len(pairs):
                            return count
    return count


def crossing_sides(sides: Sides, most: int = 10_000) -> np.ndarray:
    """Pairs of sides that cross, shape (n, 2)."""
    pairs = np.empty((most, 2), np.int64)
    return pairs[: _pairs(sides, scratch(sides), pairs)]


@compiled()
def _shared(arcs: np.ndarray, i: int, j: int) -> float:
    """How far along side i it lies on side j for a stretch, or −1 if it does not."""
    a, b = row(arcs, j, START), row(arcs, j, STOP)
    off = abs(along(arcs, i, POLE, a[0], a[1], a[2])) + abs(along(arcs, i, POLE, b[0], b[1], b[2]))
    if off > _ON or arcs[j, LENGTH] > arcs[i, LENGTH] or along(arcs, i, 0, a[0], a[1], a[2]) < 0:
        return -1.0
    p, q = along(arcs, i, HEADING, a[0], a[1], a[2]), along(arcs, i, HEADING, b[0], b[1], b[2])
    first = max(min(p, q), 0.0)
    last = min(max(p, q), math.sin(arcs[i, LENGTH]))
    return math.asin((first + last) / 2) if last - first > _STRETCH_SHARED else -1.0


@compiled()
def _overlap(sides: Sides, found: np.ndarray) -> tuple[int, float]:
    for node in range(len(sides.balls)):
        for leaf in _leaves_beside(sides, node, found):
            for i in range(sides.links[node, FIRST], sides.links[node, LAST]):
                for j in range(sides.links[leaf, FIRST], sides.links[leaf, LAST]):
                    place = _shared(sides.arcs, i, j)
                    if i != j and place >= 0:
                        return i, place / sides.arcs[i, LENGTH]
    return -1, 0.0


def overlap(sides: Sides) -> np.ndarray | None:
    """A point where two sides run along each other, in either direction."""
    side, share = _overlap(sides, scratch(sides))
    return None if side < 0 else points_along(sides.arcs[side : side + 1], np.array([share]))[0]
