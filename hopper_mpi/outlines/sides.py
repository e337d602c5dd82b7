"""An outline's sides as a table of arcs, for the compiled code of scoring and relaxing.

An outline is the edge of a lawn (a region of the unit sphere), as closed loops of great-circle arcs
with the lawn on their left. Each arc is a side. A table `arcs`, of shape (V, 13), has a row for
each side, with the columns below. The point s radians along a side is

    start × cos s + heading × sin s.

`Sides` also groups consecutive sides into runs, each inside a bounding ball, so that a search for
crossings can skip whole runs.

`loops` is a list of arrays of unit vectors, each of shape (n, 3). `row(table, i, column)` reads a
vector from three columns of row i.

Scoring finds the chance that a grasshopper's jump stays on the lawn, and relaxing moves the edge to
raise that chance.
"""

import math
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.blocks import Blocks, make_blocks
from hopper_mpi.outlines.outline import Loops, divided, ends
from hopper_mpi.support.compiled import compiled
from hopper_mpi.support.triples import chord, cross, dot, minus, row
from hopper_mpi.support.vectors import BLOCK

#: The greatest length of a side, in radians. Longer ones are divided, so that a circle crosses each
#: in a simple way, and short series give the sine and cosine of its length.
LONGEST = 0.25
#: The first of the three columns of a side's start, which is a unit vector.
START = 0
#: The same for its other end.
STOP = 3
#: The same for its unit tangent at the start.
HEADING = 6
#: The same for its pole, start × heading, which points to the lawn's side of the arc.
POLE = 9
#: The column of its length, in radians.
LENGTH = 12
#: The nodes of Gauss's two-point rule, as shares of a side's length.
GAUSS_2 = ((1 - 1 / math.sqrt(3)) / 2, (1 + 1 / math.sqrt(3)) / 2)


class Sides(NamedTuple):
    """A table of sides, with an index for finding those that are near a point or a circle."""

    #: The table, shape (V, 13).
    arcs: np.ndarray
    #: Runs of fewer than BLOCK sides that join end to end, shape (runs, 2). A row holds the first
    #: side, and the one after the last. BLOCK is the width of the vector instructions.
    runs: np.ndarray
    #: The bounding balls. The corners of each run form one block, and a short run repeats its last
    #: corner.
    blocks: Blocks
    #: The same corners in float32, shape (runs × BLOCK, 3).
    corners: np.ndarray
    #: The furthest that any side strays from its straight chord: length²/8.
    bulge: float


@compiled()
def _describe(starts: np.ndarray, stops: np.ndarray, arcs: np.ndarray) -> None:
    """Fill `arcs`, shape (V, 13), from the sides' `starts` and `stops`, each of shape (V, 3).

    A side of no length gets a zero heading and pole.
    """
    for i in range(len(arcs)):
        a, b = row(starts, i, 0), row(stops, i, 0)
        normal = cross(a, minus(b, a))
        size = max(math.sqrt(dot(normal, normal)), 1e-300)
        pole = (normal[0] / size, normal[1] / size, normal[2] / size)
        length = 2 * math.asin(min(chord(b, a) / 2, 1.0))
        for column, value in enumerate((*a, *b, *cross(pole, a), *pole, length)):
            arcs[i, column] = value


def describe(starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Return the table of the arcs from `starts` to `stops`: unit vectors, each of shape (V, 3)."""
    arcs = np.empty((len(starts), LENGTH + 1))
    _describe(np.ascontiguousarray(starts), np.ascontiguousarray(stops), arcs)
    return arcs


def arcs_of(loops: Loops) -> np.ndarray:
    """Return the table of the loops' sides, with long ones divided and empty ones dropped.

    This is the form that integrals along the edge take. A side of no length has no direction.
    """
    arcs = describe(*ends([divided(loop, LONGEST) for loop in loops]))
    return arcs if arcs[:, LENGTH].all() else arcs[arcs[:, LENGTH] > 0]


@compiled()
def _lay_out(arcs: np.ndarray, runs: np.ndarray, corners: np.ndarray) -> int:
    """Group the sides into runs, and return the count of runs.

    A run ends after BLOCK − 1 sides, or where the next side does not join on. Overwrites `runs`,
    shape (count, 2), and `corners`, shape (count × BLOCK, 3), as `Sides` describes them. If `runs`
    is empty it only counts, so that the caller can allocate both.
    """
    first = count = 0
    for i in range(1, len(arcs) + 1):
        has_space = i < len(arcs) and i - first < BLOCK - 1
        if has_space and row(arcs, i, START) == row(arcs, i - 1, STOP):
            continue
        if len(runs):
            runs[count, 0], runs[count, 1] = first, i
            for n in range(BLOCK):
                corner = row(arcs, first + n, START) if first + n < i else row(arcs, i - 1, STOP)
                for k in range(3):
                    corners[count * BLOCK + n, k] = corner[k]
        first = i
        count += 1
    return count


def make_sides(arcs: np.ndarray) -> Sides:
    """Return a table of arcs together with its runs and their bounding balls."""
    count = _lay_out(arcs, np.empty((0, 2), np.int64), np.empty((0, 3)))
    runs = np.empty((count, 2), np.int64)
    corners = np.empty((count * BLOCK, 3))
    _lay_out(arcs, runs, corners)
    bulge = float(arcs[:, LENGTH].max()) ** 2 / 8
    return Sides(arcs, runs, make_blocks(corners), corners.astype(np.float32), bulge)


def sides_of(loops: Loops) -> Sides:
    """Return the `Sides` of these loops, after dividing any side that is longer than LONGEST.

    This is the form needed to find crossings, and so to test which points are on the lawn.
    """
    return make_sides(describe(*ends([divided(loop, LONGEST) for loop in loops])))


@compiled()
def _place(arcs: np.ndarray, shares: np.ndarray, points: np.ndarray) -> None:
    """Overwrite `points` with the points at each of `shares` (0 to 1) of each arc's length.

    `points` has the shape (arcs × shares, 3), with the points of one arc together.
    """
    for i in range(len(arcs)):
        for n, share in enumerate(shares):
            c, s = math.cos(arcs[i, LENGTH] * share), math.sin(arcs[i, LENGTH] * share)
            for k in range(3):
                points[i * len(shares) + n, k] = arcs[i, START + k] * c + arcs[i, HEADING + k] * s


def points_along(arcs: np.ndarray, *shares: float) -> np.ndarray:
    """Return the points at these shares of each arc's length, shape (arcs × shares, 3).

    Each share runs from 0 at the start to 1 at the stop. Callers use it for midpoints and
    quadrature nodes.
    """
    points = np.empty((len(arcs) * len(shares), 3))
    _place(np.ascontiguousarray(arcs), np.array(shares), points)
    return points


def is_first(arcs: np.ndarray) -> np.ndarray:
    """Return, for each side, whether it starts somewhere other than where the one before stops.

    In a table of whole loops, that marks the first side of each loop.
    """
    return np.append(True, (arcs[1:, START:STOP] != arcs[:-1, STOP:HEADING]).any(axis=1))


def by_loop(arcs: np.ndarray) -> list[np.ndarray]:
    """Split the table into one table for each loop.

    `analysis/` uses it to measure a lawn's loops one by one.
    """
    return np.split(arcs, np.flatnonzero(is_first(arcs))[1:])


def one_of_each_pair(arcs: np.ndarray) -> np.ndarray | None:
    """Return one arc of each antipodal pair, or None unless every arc has an exact antipode.

    Each arc gets a sort key that changes sign at the antipode, from arbitrary coefficients that
    make ties unlikely. Sorting then puts partners at mirrored places. Scoring then integrates only
    half of the edge, and the validity check knows that the lawn holds one of each pair of opposite
    points.
    """
    steps = -arcs[:, HEADING:POLE] * arcs[:, LENGTH:]
    # Not `@`, which wakes BLAS's threads. They then spin for as long as the scoring takes.
    marks = np.einsum("ij,j->i", arcs[:, START:STOP] + 0.7 * steps, [0.31, 0.53, 0.79])
    order = np.argsort(marks)
    if np.abs(arcs[order, :HEADING] + arcs[order[::-1], :HEADING]).max() > 1e-13:
        return None
    return arcs[marks > 0]
