"""Trace an outline from heights or from a grid's lawn, and put an outline back on a grid.

A lawn is the region of the sphere on which the grasshopper must land. On a grid it is a 0 or 1 at
each site. Its outline is a list of loops of unit vectors, with the lawn on their left. Searches and
imports use this file to get outlines that can then be optimised.

Tracing is by marching squares on a graticule: a mesh of shape (rows + 1, 2 × rows), whose node
(i, j) has the polar angle πi/rows and the azimuth πj/rows. Every node's antipode is exactly a node
too. So an antipodal lawn, which holds one of each pair of opposite points, gets an exactly
antipodal outline.

Heights are a function on the sphere that is highest on the lawn. A `grid` has its sites' unit
vectors in `points`, about `spacing` radians apart. A `problem` gives the lawn's `area`, as a share
of the sphere, and its `setup`, which says whether it is antipodal, and how many lawns (`layers`)
there are.

A grid is a set of sites that stands for the sphere, and a jump is the grasshopper's hop of a fixed
angle.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from hopper_mpi.grids.blocks import compact_order, nearest_sites
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.lawns import lawn_from
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.shapes import Heights
from hopper_mpi.outlines.crossings import contains
from hopper_mpi.outlines.outline import Loops, Outline, unit, with_l2_flipped
from hopper_mpi.outlines.sides import sides_of
from hopper_mpi.support.compiled import compiled

#: Four offsets from a site, in lattice spacings, at the corners of a tetrahedron. Sampling there
#: estimates how much of the site's cell is on the lawn.
_AROUND = 0.3 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
#: The weight of the sample at the site itself, which outvotes the four around it together.
_CENTRE_WEIGHT = 5.0


def _circle(rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the cosines and sines of πk/`rows` for 0 ≤ k < 2 × `rows`. `rows` must be even.

    They are all copied from one quadrant, so that their symmetries hold to the last bit.
    """
    rising = np.sin(np.arange(rows // 2 + 1) * math.pi / rows)
    half = np.concatenate([rising, rising[-2:0:-1]])
    sines = np.concatenate([half, -half])
    return np.roll(sines, -rows // 2), sines


def _nodes(rows: int, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Return the graticule's unit vectors at the indices `row` and `column`, which broadcast."""
    cos, sin = _circle(rows)
    parts = np.broadcast_arrays(sin[row] * cos[column], sin[row] * sin[column], cos[row])
    return np.stack(parts, axis=-1)


def _opposite(values: np.ndarray) -> np.ndarray:
    """Return, for each node of the graticule, the value at its antipode."""
    return np.roll(values[::-1], values.shape[1] // 2, axis=1)


@functools.lru_cache(maxsize=2)
def _cells(grid: Grid) -> np.ndarray:
    """Return the index of the site nearest to each node of a graticule.

    The graticule has about 1.2 rows per lattice spacing, but at least 64 and at most 1280. Indexing
    a grid's lawn by the result samples it on the graticule, shape (rows + 1, 2 × rows).
    """
    rows = 16 * math.ceil(min(max(4, 1.2 * math.pi / grid.spacing / 16), 80))
    parts = np.array_split(np.arange(rows + 1)[:, None], 4)  # to spare memory
    nodes = (_nodes(rows, part, np.arange(2 * rows)).reshape(-1, 3) for part in parts)
    return np.concatenate([nearest_sites(grid, belt) for belt in nodes]).reshape(rows + 1, -1)


@compiled()
def _link(heights: np.ndarray, following: np.ndarray) -> None:
    """Link the mesh edges that the zero line of `heights` crosses, in order along that line.

    This is marching squares, with positive heights on the line's left. In a cell with two possible
    pairings, the sign of the corners' sum decides.

    Args:
        heights: Values on the graticule, shape (rows + 1, 2 × rows), none of them 0.
        following: Output, shape (2 × nodes,), filled with −1 beforehand. Each crossed edge gets the
            number of the next. Edge 2n runs east from the node with the flat index n, and edge 2n +
            1 runs south.
    """
    rows, columns = heights.shape
    for i in range(rows - 1):
        for j in range(columns):
            east = (j + 1) % columns
            # Anticlockwise as seen from outside. Edge k leads from corner k to the next.
            corners = (heights[i, j], heights[i + 1, j], heights[i + 1, east], heights[i, east])
            top = 2 * i * columns
            bottom = 2 * (i + 1) * columns
            edges = (top + 2 * j + 1, bottom + 2 * j, top + 2 * east + 1, top + 2 * j)
            turn = 1 if (corners[0] + corners[2]) + (corners[1] + corners[3]) > 0 else 3
            for k in range(4):
                if corners[k] > 0 and corners[(k + 1) % 4] < 0:
                    other = (k + turn) % 4
                    while not (corners[other] < 0 and corners[(other + 1) % 4] > 0):
                        other = (other + turn) % 4
                    following[edges[k]] = edges[other]


def cycles(following: np.ndarray) -> Iterator[np.ndarray]:
    """Yield each cycle of the map i → `following[i]`. Indices that map to −1 are in none."""
    members = np.flatnonzero(following >= 0).tolist()
    left = dict(zip(members, following[members].tolist(), strict=True))
    for index in members:
        cycle = []
        while index in left:
            cycle.append(index)
            index = left.pop(index)
        if cycle:
            yield np.array(cycle)


def _zero_line(heights: np.ndarray) -> Loops:
    """Return the loops around the positive `heights` of a graticule, by linear interpolation."""
    rows = len(heights) - 1
    following = np.full(2 * heights.size, -1, np.int32)
    _link(heights, following)
    loops = []
    for edges in cycles(following):
        i, j = np.divmod(edges // 2, heights.shape[1])
        k = i + edges % 2
        m = (j + 1 - edges % 2) % heights.shape[1]
        here, there = np.abs(heights[i, j, None]), np.abs(heights[k, m, None])
        loops.append(unit(there * _nodes(rows, i, j) + here * _nodes(rows, k, m)))
    return loops


def _level_line(values: np.ndarray, antipodal: bool) -> Loops:
    """Return the loops around the positive `values` of a graticule, which are of order ±1.

    With `antipodal`, the values are first made exactly odd under x → −x.
    """
    # The tilt settles ties, so that the line passes through no node.
    cos, sin = _circle(len(values) - 1)
    heights = np.outer(sin[: len(values)], 1e-4 * cos + 2e-4 * sin)
    heights += 3e-4 * cos[: len(values), None] + 1e-9
    heights += values
    heights[[0, -1]] = heights[[0, -1]].mean(axis=1, keepdims=True)
    if antipodal:
        heights -= _opposite(heights)
    return _zero_line(heights)


def trace(grid: Grid, lawn: np.ndarray, antipodal: bool) -> Loops:
    """Return the loops around the sites of a lawn, shape (N,), with their steps smoothed a little.

    The smoothing is two passes of the filter (1, 2, 1)/4 along each axis of the graticule. `lawn`
    holds 0 or 1 for each of the N sites of `grid`. With `antipodal`, the loops are made exactly
    antipodal.
    """
    sums = 2 * lawn[_cells(grid)].astype(np.int16) - 1
    for _ in range(2):
        sums = np.roll(sums, 1, 1) + 2 * sums + np.roll(sums, -1, 1)
        sums = np.concatenate([4 * sums[:1], sums[:-2] + 2 * sums[1:-1] + sums[2:], 4 * sums[-1:]])
    # Each of the four filter passes has multiplied the sums by 4.
    return _level_line(sums * np.float32(4**-4), antipodal)


def trace_heights(heights: Heights, rings: int, problem: Problem) -> list[Loops]:
    """Return each lawn's loops, around the highest part of `heights` that has the problem's area.

    `heights` maps points to a row for where jumps start and, with two lawns, a row for where they
    should land. It is sampled on at least `rings` rings from pole to pole. `with_l2_flipped`
    complements any second lawn, since results store the one that jumps should miss.
    """
    rows = 2 * math.ceil(rings / 2)
    nodes = _nodes(rows, np.arange(rows + 1)[:, None], np.arange(2 * rows))
    areas = np.hypot(nodes[..., 0], nodes[..., 1]).ravel()
    lawns = []
    for layer in heights(nodes.reshape(-1, 3)):
        order = np.argsort(-layer)
        level = layer[order[np.searchsorted(areas[order].cumsum(), problem.area * areas.sum())]]
        scaled = (layer - level).reshape(nodes.shape[:2]) / (layer.std() or 1)
        lawns.append(_level_line(scaled, problem.setup.is_antipodal))
    return with_l2_flipped(lawns)


def lawns_at(outline: Outline, points: np.ndarray) -> np.ndarray:
    """Return 1 for each of `points` that is on each lawn, and else 0, as uint8 of shape (lawns, n).

    It is fast if each point is near the last.
    """
    return np.array([contains(sides_of(loops), points) for loops in outline.lawns], np.uint8)


def lawns_on(outline: Outline, grid: Grid, problem: Problem) -> np.ndarray:
    """Return the outline's lawns on a grid, shape (lawns, sites), valid for the problem.

    Sites are ranked by how much of their cell is on the lawn, so those at the edge make up the
    area. Imports, maps and searches use this to get a grid's lawn from an outline. Sites are
    visited in `compact_order`, which keeps each near the last, for speed.
    """
    order = compact_order(grid)
    points = grid.points[order]
    shares = np.empty((problem.setup.layers, grid.size))
    shares[:, order] = _CENTRE_WEIGHT * lawns_at(outline, points)
    for offset in _AROUND * grid.spacing:
        moved = points + offset
        shares[:, order] += lawns_at(outline, moved / np.linalg.norm(moved, axis=1, keepdims=True))
    return np.array([lawn_from(layer, grid, problem) for layer in shares])
