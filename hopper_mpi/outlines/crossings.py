"""Where arcs cross an outline: its own sides, and paths that tell which points it holds."""

import math

import numpy as np

from hopper_mpi.grids.blocks import blocks_in_shell
from hopper_mpi.outlines.outline import GENERIC, fan_area, unit
from hopper_mpi.outlines.sides import HEADING, LENGTH, POLE, START, STOP, Sides, points_along
from hopper_mpi.support.compiled import compiled, helper, inlined
from hopper_mpi.support.triples import chord, cross, dot, minus, row
from hopper_mpi.support.vectors import BLOCK

#: Points are nudged by this tiny turn, which takes any that lie on the outline off it.
_NUDGE = np.eye(3) + 1e-10 * np.array([[0, 0.83, -0.47], [-0.83, 0, 0.29], [0.47, -0.29, 0]])
#: The colours beside a side are read this far from it, in radians.
BESIDE = 2e-8
#: Two sides overlap if they are this near each other for this long, in radians.
_ON, _SHARED = 1e-13, 1e-8


@inlined
def _runs_near(sides: Sides, path: np.ndarray, found: np.ndarray) -> np.ndarray:
    """The runs that a path of arcs may meet. Arcs stay in any cap that is under a hemisphere."""
    centre = row(path, len(path) // 2, 0)
    reach = 0.0
    for n in range(len(path)):
        reach = max(reach, chord(row(path, n, 0), centre))
    reach = reach + sides.bulge if reach < 1.4 else 2.0
    return found[: blocks_in_shell(sides.blocks, centre, 0.0, reach, found)]


@inlined
def _sides_near(sides: Sides, run: int, a: tuple, b: tuple) -> range:
    """The sides of a run, or none if its ball misses the arc from a to b."""
    centre = row(sides.blocks.balls, run, 0)
    radius = sides.blocks.balls[run, 3]
    radius += radius**2 / 2  # the most that its sides bulge
    step = chord(a, b)
    is_on_circle = abs(dot(centre, cross(a, minus(b, a)))) <= step * radius
    is_near = is_on_circle and chord(centre, a) <= step + radius
    return range(sides.runs[run, 0], sides.runs[run, 1] if is_near else 0)


@helper
def _crosses(arcs: np.ndarray, i: int, a: tuple, b: tuple) -> int:
    """1 if the arc from a to b crosses side i into the lawn, −1 if out of it, and otherwise 0."""
    pole = row(arcs, i, POLE)
    ends_inside = dot(pole, b) > 0
    if (dot(pole, a) > 0) == ends_inside:
        return 0
    normal = cross(a, minus(b, a))
    starts_left = dot(row(arcs, i, START), normal) > 0
    stops_left = dot(row(arcs, i, STOP), normal) > 0
    if starts_left == stops_left or starts_left != ends_inside:
        return 0
    return 1 if ends_inside else -1


@compiled()
def _walk(sides: Sides, path: np.ndarray, found: np.ndarray, entries: np.ndarray) -> None:
    """Count the net entries into the lawn on the way to each point from the one before."""
    for first in range(0, len(path) - 1, BLOCK):
        stretch = path[first : first + BLOCK + 1]
        for run in _runs_near(sides, stretch, found):
            for j in range(first + 1, first + len(stretch)):
                a, b = row(path, j - 1, 0), row(path, j, 0)
                for i in _sides_near(sides, run, a, b):
                    entries[j] += _crosses(sides.arcs, i, a, b)


def beside(arcs: np.ndarray, side: int, gap: float = BESIDE) -> np.ndarray:
    """A point just left (1) or right (−1) of each arc."""
    return unit(points_along(arcs, 0.4371) + side * gap * arcs[:, POLE:LENGTH])


def windings(sides: Sides, points: np.ndarray) -> np.ndarray:
    """The net entries into the lawn on a path from the first point to each. Fast if it is short."""
    # No one arc joins opposite points, so the path takes a detour between them.
    far = 1 + np.flatnonzero(np.einsum("ij,ij->i", points[:-1], points[1:]) < -0.999)
    path = np.insert(points, far, unit(np.cross(points[far], GENERIC)), axis=0)
    path = np.einsum("ij,jk->ik", path, _NUDGE)  # `@` would wake BLAS's threads
    entries = np.zeros(len(path), np.int32)
    _walk(sides, path, np.empty(len(sides.runs), np.int64), entries)
    return np.delete(entries.cumsum(dtype=np.int32), far + np.arange(len(far)))


def contains(sides: Sides, points: np.ndarray) -> np.ndarray:
    """Whether each point, shape (n, 3), is on the lawn."""
    origin = unit(np.array([[0.5377, -0.3188, 0.7805]]))
    starts, stops = sides.arcs[:, START:STOP], sides.arcs[:, STOP:HEADING]
    is_inside = fan_area(starts, stops, -(origin @ _NUDGE)[0]) < 0
    return is_inside + windings(sides, np.concatenate([origin, points]))[1:] > 0


@helper
def _cross_properly(arcs: np.ndarray, i: int, a: tuple, b: tuple) -> bool:
    """Not at a shared corner, nor along one great circle, where rounding could fake a crossing."""
    c, d = row(arcs, i, START), row(arcs, i, STOP)
    tilt = dot(row(arcs, i, POLE), a) - dot(row(arcs, i, POLE), b)
    is_apart = b != c and a != d and a != c and b != d
    return is_apart and abs(tilt) > _ON and _crosses(arcs, i, a, b) != 0


@helper
def _shared(arcs: np.ndarray, i: int, j: int) -> float:
    """How far along side i a shorter side j lies on it for a stretch, or −1 if it does not."""
    a, b = row(arcs, j, START), row(arcs, j, STOP)
    pole, heading = row(arcs, i, POLE), row(arcs, i, HEADING)
    is_off = abs(dot(pole, a)) + abs(dot(pole, b)) > _ON or dot(row(arcs, i, START), a) < 0
    if i == j or is_off or arcs[j, LENGTH] > arcs[i, LENGTH]:
        return -1.0
    first = max(min(dot(heading, a), dot(heading, b)), 0.0)
    last = min(max(dot(heading, a), dot(heading, b)), math.sin(arcs[i, LENGTH]))
    return math.asin((first + last) / 2) if last - first > _SHARED else -1.0


@compiled()
def _meetings(sides: Sides, overlaps: bool, found: np.ndarray, pairs: np.ndarray) -> int:
    """List the pairs of sides that cross, or else those that overlap. Return how many."""
    arcs = sides.arcs
    count = 0
    for run in range(len(sides.runs)):
        for other in _runs_near(sides, sides.blocks.points[run * BLOCK :][:BLOCK], found):
            for j in range(sides.runs[run, 0], sides.runs[run, 1]):
                a, b = row(arcs, j, START), row(arcs, j, STOP)
                for i in _sides_near(sides, other, a, b):
                    if overlaps:
                        meets = _shared(arcs, i, j) >= 0
                    else:
                        meets = i > j and _cross_properly(arcs, i, a, b)
                    if meets:
                        pairs[count, 0], pairs[count, 1] = j, i
                        count += 1
                    if count == len(pairs):
                        return count
    return count


def crossing_sides(sides: Sides, most: int = 10_000, overlaps: bool = False) -> np.ndarray:
    """Pairs of sides that cross, or else that overlap; shape (n, 2)."""
    pairs = np.empty((most, 2), np.int64)
    return pairs[: _meetings(sides, overlaps, np.empty(len(sides.runs), np.int64), pairs)]


def overlap(sides: Sides) -> np.ndarray | None:
    """A point where two sides run along each other, in either direction."""
    for j, i in crossing_sides(sides, 1, overlaps=True):
        return points_along(sides.arcs[[i]], _shared(sides.arcs, i, j) / sides.arcs[i, LENGTH])[0]
    return None
