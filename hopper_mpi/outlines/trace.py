"""From a lawn on a grid to loops, by marching squares between meridians and parallels."""

import functools
import math

import numpy as np

from hopper_mpi.grids.blocks import nearest_sites
from hopper_mpi.grids.grid import Grid, from_polar
from hopper_mpi.outlines.outline import Loops, unit
from hopper_mpi.support.compiled import compiled


@functools.lru_cache(maxsize=1)
def _graticule(rows: int) -> np.ndarray:
    """Unit vectors, shape (rows + 1, 2·rows, 3), from pole to pole and exactly antipodal."""
    steps = np.arange(2 * rows) * math.pi / rows
    points = from_polar(steps[: rows + 1, None], steps)
    return (points - _opposite(points)) / 2


def _opposite(values: np.ndarray) -> np.ndarray:
    return np.roll(values[::-1], values.shape[1] // 2, axis=1)


@functools.lru_cache(maxsize=2)
def _cells(grid: Grid) -> np.ndarray:
    """The site nearest to each node of a graticule that is finer than all but huge grids."""
    graticule = _graticule(16 * math.ceil(min(max(4, 1.2 * math.pi / grid.spacing / 16), 80)))
    return nearest_sites(grid, graticule.reshape(-1, 3)).reshape(graticule.shape[:2])


@compiled()
def _link(heights: np.ndarray, following: np.ndarray) -> None:
    """Join the edges that the zero line crosses. A node's edges run east (even) and south."""
    rows, columns = heights.shape
    for i in range(rows - 1):
        for j in range(columns):
            east = (j + 1) % columns
            # Anticlockwise as seen from outside. Edge k leads from corner k to the next.
            corners = (heights[i, j], heights[i + 1, j], heights[i + 1, east], heights[i, east])
            top, bottom = 2 * i * columns, 2 * (i + 1) * columns
            edges = (top + 2 * j + 1, bottom + 2 * j, top + 2 * east + 1, top + 2 * j)
            turn = 1 if (corners[0] + corners[2]) + (corners[1] + corners[3]) > 0 else 3
            for k in range(4):
                if corners[k] > 0 and corners[(k + 1) % 4] < 0:
                    other = (k + turn) % 4
                    while not (corners[other] < 0 and corners[(other + 1) % 4] > 0):
                        other = (other + turn) % 4
                    following[edges[k]] = edges[other]


@compiled()
def _follow(following: np.ndarray, order: np.ndarray, stops: np.ndarray) -> int:
    count = place = 0
    for first in range(len(following)):
        if following[first] >= 0:
            at = first
            while following[at] >= 0:
                order[place] = at
                place, at = place + 1, following[at]
                following[order[place - 1]] = -1
            stops[count] = place
            count += 1
    return count


def cycles(following: np.ndarray) -> list[np.ndarray]:
    """The cycles of a map from each index to the next. Indices that map to −1 are in none."""
    order = np.empty(np.count_nonzero(following >= 0), np.int64)
    stops = np.empty_like(order)
    return np.split(order, stops[: _follow(following.copy(), order, stops)])[:-1]


def _zero_line(heights: np.ndarray) -> Loops:
    graticule, following = _graticule(len(heights) - 1), np.full(2 * heights.size, -1)
    _link(heights, following)
    loops = []
    for edges in cycles(following):
        i, j = np.divmod(edges // 2, heights.shape[1])
        k, m = i + edges % 2, (j + 1 - edges % 2) % heights.shape[1]
        here, there = np.abs(heights[i, j, None]), np.abs(heights[k, m, None])
        loops.append(unit(there * graticule[i, j] + here * graticule[k, m]))
    return loops


def trace(grid: Grid, lawn: np.ndarray, antipodal: bool) -> Loops:
    """Loops around the sites of a lawn, shape (N,), with their steps smoothed a little."""
    heights = 2.0 * lawn[_cells(grid)] - 1
    for _ in range(2):
        heights = (np.roll(heights, 1, 1) + 2 * heights + np.roll(heights, -1, 1)) / 4
        heights[1:-1] = (heights[:-2] + 2 * heights[1:-1] + heights[2:]) / 4
    # The tilt settles ties, so that the line passes through no node.
    heights += _graticule(len(heights) - 1) @ [1e-4, 2e-4, 3e-4] + 1e-9
    heights[[0, -1]] = heights[[0, -1]].mean(axis=1, keepdims=True)
    return _zero_line(heights - _opposite(heights) if antipodal else heights)
