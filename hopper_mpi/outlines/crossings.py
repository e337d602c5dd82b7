"""Where arcs cross an outline: to find its self-crossings, and which points are on the lawn.

An outline is the edge of a lawn (a region of the unit sphere), as closed loops of great-circle arcs
(sides) with the lawn on their left. Counting the signed crossings along a path tells which of the
path's points are on the lawn. Validity checks, relaxing, analysis and figures all use this.

`arcs` is a table of sides, shape (V, 13): each row holds a side's start, stop, unit tangent at the
start, and pole (the unit normal of its plane, toward the lawn), and then its length in radians.
`Sides` holds that table, and groups consecutive sides into runs with bounding balls, so that far
runs are skipped. In compiled code, a vector is a tuple of three floats.

`row(table, i, column)` reads a vector from three columns of row i. A `chord` is the straight
distance between two points, and `sides.bulge` is the furthest that a side strays from its chord.
BLOCK is the count of corners in a full run.
"""

import math

import numpy as np

from hopper_mpi.grids.blocks import blocks_in_shell
from hopper_mpi.outlines.outline import GENERIC, fan_area, unit
from hopper_mpi.outlines.sides import HEADING, LENGTH, POLE, START, STOP, Sides, points_along
from hopper_mpi.support.compiled import compiled, helper, inlined
from hopper_mpi.support.triples import chord, cross, dot, minus, row
from hopper_mpi.support.vectors import BLOCK

#: A rotation by about 1e-10 radians about an arbitrary axis. It moves a point that lies exactly on
#: the outline off it, so that crossings are counted consistently.
_NUDGE = np.eye(3) + 1e-10 * np.array([[0, 0.83, -0.47], [-0.83, 0, 0.29], [0.47, -0.29, 0]])
#: The distance from a side, in radians, at which to test whether a point beside it is on the lawn.
#: It is well above the nudge.
BESIDE = 2e-8
#: A point within this distance of a great circle, in radians, is on it up to rounding.
_ON = 1e-13
#: Two sides on one great circle overlap if they share more than this length, in radians. Neighbours
#: share a corner, and must not count.
_SHARED = 1e-8
#: The share of a side's length at which `beside` puts its points. It is no simple fraction, so
#: that a symmetry is unlikely to put a vertex there.
_OFF_CENTRE = 0.4371


@inlined
def _runs_near(sides: Sides, path: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Return the indices of the runs that may meet the arcs through `path`, shape (n, 3).

    The result is a slice of the scratch array `found`, shape (runs,), which is overwritten. Arcs
    stay inside any cap that holds their ends and is smaller than a hemisphere (a chord of √2). A
    wider path gets every run.
    """
    centre = row(path, len(path) // 2, 0)
    reach = 0.0
    for n in range(len(path)):
        reach = max(reach, chord(row(path, n, 0), centre))
    reach = reach + sides.bulge if reach < 1.4 else 2.0
    return found[: blocks_in_shell(sides.blocks, centre, 0.0, reach, found)]


@inlined
def _sides_near(sides: Sides, run: int, a: tuple, b: tuple) -> range:
    """Return the rows of a run's sides, or an empty range if its ball misses the arc a to b.

    `run` is the run's index, and `a` and `b` are unit vectors. This cheap test spares most calls of
    the exact ones.
    """
    centre = row(sides.blocks.balls, run, 0)
    radius = sides.blocks.balls[run, 3]
    radius += radius**2 / 2  # the most that its sides bulge
    step = chord(a, b)
    is_on_circle = abs(dot(centre, cross(a, minus(b, a)))) <= step * radius
    is_near = is_on_circle and chord(centre, a) <= step + radius
    return range(sides.runs[run, 0], sides.runs[run, 1] if is_near else 0)


@helper
def _crosses(arcs: np.ndarray, i: int, a: tuple, b: tuple) -> int:
    """Return 1 if the arc from a to b crosses side i into the lawn, −1 if out of it, or else 0.

    Each arc must have its ends on opposite sides of the other's great circle. Those circles meet at
    two opposite points, so the orientations must also show that both arcs pass through the same
    one.
    """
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
    """Add to `entries[j]` the net entries into the lawn along the arc from point j − 1 to j.

    Args:
        path: Unit vectors, shape (n, 3).
        found: Scratch for indices of runs, shape (runs,).
        entries: Integers, shape (n,). An entry adds 1, and an exit adds −1.
    """
    for first in range(0, len(path) - 1, BLOCK):
        stretch = path[first : first + BLOCK + 1]
        for run in _runs_near(sides, stretch, found):
            for j in range(first + 1, first + len(stretch)):
                a, b = row(path, j - 1, 0), row(path, j, 0)
                for i in _sides_near(sides, run, a, b):
                    entries[j] += _crosses(sides.arcs, i, a, b)


def beside(arcs: np.ndarray, side: int, gap: float = BESIDE) -> np.ndarray:
    """Return a point `gap` radians to the left (`side` = 1) or right (−1) of each arc.

    Callers test which of these points are on the lawn, to tell which way a loop faces. The result
    has the shape (V, 3).
    """
    return unit(points_along(arcs, _OFF_CENTRE) + side * gap * arcs[:, POLE:LENGTH])


def windings(sides: Sides, points: np.ndarray) -> np.ndarray:
    """Return the net entries into the lawn on the way from the first point to each, shape (n,).

    The path visits `points`, shape (n, 3), in order, so this is fast if each is near the last.
    """
    # No one arc joins opposite points, so the path takes a detour between them.
    far = 1 + np.flatnonzero(np.einsum("ij,ij->i", points[:-1], points[1:]) < -0.999)
    path = np.insert(points, far, unit(np.cross(points[far], GENERIC)), axis=0)
    path = np.einsum("ij,jk->ik", path, _NUDGE)  # `@` would wake BLAS's threads
    entries = np.zeros(len(path), np.int32)
    _walk(sides, path, np.empty(len(sides.runs), np.int64), entries)
    return np.delete(entries.cumsum(dtype=np.int32), far + np.arange(len(far)))


def contains(sides: Sides, points: np.ndarray) -> np.ndarray:
    """Return whether each point, shape (n, 3), is on the lawn.

    The sign of the lawn's area, summed about one arbitrary origin, tells whether that origin is on
    the lawn. The crossings on a path from there give the rest.
    """
    origin = unit(np.array([[0.5377, -0.3188, 0.7805]]))
    starts, stops = sides.arcs[:, START:STOP], sides.arcs[:, STOP:HEADING]
    is_inside = fan_area(starts, stops, -(origin @ _NUDGE)[0]) < 0
    return is_inside + windings(sides, np.concatenate([origin, points]))[1:] > 0


@helper
def _cross_properly(arcs: np.ndarray, i: int, a: tuple, b: tuple) -> bool:
    """Return whether the arc from a to b crosses side i, away from any shared corner.

    Arcs that share a corner or a great circle never count, since rounding could fake a crossing
    there.
    """
    c, d = row(arcs, i, START), row(arcs, i, STOP)
    tilt = dot(row(arcs, i, POLE), a) - dot(row(arcs, i, POLE), b)
    is_apart = b != c and a != d and a != c and b != d
    return is_apart and abs(tilt) > _ON and _crosses(arcs, i, a, b) != 0


@helper
def _shared(arcs: np.ndarray, i: int, j: int) -> float:
    """Return the middle of the overlap of sides i and j, in radians along side i, or else −1.

    Only a side j that is no longer than side i counts, since the longer side's pole is the more
    accurate.
    """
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
    """List the pairs of sides that cross, or with `overlaps` those that lie on each other.

    Writes the two rows of each pair into `pairs`, shape (most, 2), and stops when that is full.
    Returns the count. `found` is scratch for indices of runs, shape (runs,).
    """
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
    """Return up to `most` pairs of sides that cross, as rows of the table; shape (n, 2).

    With `overlaps`, return the pairs that lie on each other instead. A valid outline has none.
    Validity checks report them, and the optimiser reconnects them.
    """
    pairs = np.empty((most, 2), np.int64)
    return pairs[: _meetings(sides, overlaps, np.empty(len(sides.runs), np.int64), pairs)]


def overlap(sides: Sides) -> np.ndarray | None:
    """Return a point where two sides run along each other, in either direction, or None.

    The validity check uses it to reject an edge that is given twice, and to say where.
    """
    for j, i in crossing_sides(sides, 1, overlaps=True):
        return points_along(sides.arcs[[i]], _shared(sides.arcs, i, j) / sides.arcs[i, LENGTH])[0]
    return None
