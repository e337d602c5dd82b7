"""An outline's sides as rows of a table, in runs that a search can skip whole."""

import math
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.blocks import Blocks, make_blocks
from hopper_mpi.outlines.outline import Loops, divided, ends
from hopper_mpi.support.compiled import compiled
from hopper_mpi.support.triples import chord, cross, dot, minus, row
from hopper_mpi.support.vectors import BLOCK

#: No side is longer, so that a circle crosses each in a simple way.
LONGEST = 0.25
#: Columns of a table of arcs: the ends, the heading at the start, the pole, and the length.
START, STOP, HEADING, POLE, LENGTH = 0, 3, 6, 9, 12
#: Gauss's two points on a side, as shares of its length.
GAUSS_2 = ((1 - 1 / math.sqrt(3)) / 2, (1 + 1 / math.sqrt(3)) / 2)


class Sides(NamedTuple):
    arcs: np.ndarray  # (V, 13)
    #: Sides that join up, under BLOCK at a time. A row holds the first, and the one after the last.
    runs: np.ndarray
    #: The corners of each run form one block. A short run repeats its last corner.
    blocks: Blocks
    #: The same corners in float32.
    corners: np.ndarray
    #: How far any side strays from its chord.
    bulge: float


@compiled()
def _describe(starts: np.ndarray, stops: np.ndarray, arcs: np.ndarray) -> None:
    for i in range(len(arcs)):
        a, b = row(starts, i, 0), row(stops, i, 0)
        normal = cross(a, minus(b, a))
        size = max(math.sqrt(dot(normal, normal)), 1e-300)
        pole = (normal[0] / size, normal[1] / size, normal[2] / size)
        length = 2 * math.asin(min(chord(b, a) / 2, 1.0))
        for column, value in enumerate((*a, *b, *cross(pole, a), *pole, length)):
            arcs[i, column] = value


def describe(starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The table of the arcs between these points."""
    arcs = np.empty((len(starts), LENGTH + 1))
    _describe(np.ascontiguousarray(starts), np.ascontiguousarray(stops), arcs)
    return arcs


def arcs_of(loops: Loops) -> np.ndarray:
    """The table of the loops' sides, without those that have no length."""
    arcs = describe(*ends([divided(loop, LONGEST) for loop in loops]))
    return arcs if arcs[:, LENGTH].all() else arcs[arcs[:, LENGTH] > 0]


@compiled()
def _lay_out(arcs: np.ndarray, runs: np.ndarray, corners: np.ndarray) -> int:
    """Cut the sides into runs, and return how many there are. With no room, it only counts."""
    first = count = 0
    for i in range(1, len(arcs) + 1):
        has_room = i < len(arcs) and i - first < BLOCK - 1
        if has_room and row(arcs, i, START) == row(arcs, i - 1, STOP):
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
    count = _lay_out(arcs, np.empty((0, 2), np.int64), np.empty((0, 3)))
    runs = np.empty((count, 2), np.int64)
    corners = np.empty((count * BLOCK, 3))
    _lay_out(arcs, runs, corners)
    bulge = float(arcs[:, LENGTH].max()) ** 2 / 8
    return Sides(arcs, runs, make_blocks(corners), corners.astype(np.float32), bulge)


def sides_of(loops: Loops) -> Sides:
    return make_sides(describe(*ends([divided(loop, LONGEST) for loop in loops])))


@compiled()
def _place(arcs: np.ndarray, shares: np.ndarray, points: np.ndarray) -> None:
    for i in range(len(arcs)):
        for n, share in enumerate(shares):
            c, s = math.cos(arcs[i, LENGTH] * share), math.sin(arcs[i, LENGTH] * share)
            for k in range(3):
                points[i * len(shares) + n, k] = arcs[i, START + k] * c + arcs[i, HEADING + k] * s


def points_along(arcs: np.ndarray, *shares: float) -> np.ndarray:
    """The points at these shares of each arc's length, shape (arcs × shares, 3)."""
    points = np.empty((len(arcs) * len(shares), 3))
    _place(np.ascontiguousarray(arcs), np.array(shares), points)
    return points


def is_first(arcs: np.ndarray) -> np.ndarray:
    """For each side, whether it begins a loop: it does not follow on from the one before."""
    return np.append(True, (arcs[1:, START:STOP] != arcs[:-1, STOP:HEADING]).any(axis=1))


def by_loop(arcs: np.ndarray) -> list[np.ndarray]:
    """The table, split into one for each loop."""
    return np.split(arcs, np.flatnonzero(is_first(arcs))[1:])


def one_of_each_pair(arcs: np.ndarray) -> np.ndarray | None:
    """Half of the arcs, if the others are exactly their antipodes."""
    steps = -arcs[:, HEADING:POLE] * arcs[:, LENGTH:]
    # Not `@`, which wakes BLAS's threads. They then spin for as long as the scoring takes.
    marks = np.einsum("ij,j->i", arcs[:, START:STOP] + 0.7 * steps, [0.31, 0.53, 0.79])
    order = np.argsort(marks)
    if np.abs(arcs[order, :HEADING] + arcs[order[::-1], :HEADING]).max() > 1e-13:
        return None
    return arcs[marks > 0]
