"""From an outline back to colours at points."""

import numpy as np

from hopper_mpi.grids.blocks import compact_order
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.shapes import lawn_from
from hopper_mpi.outlines.crossings import contains
from hopper_mpi.outlines.outline import Outline
from hopper_mpi.outlines.sides import sides_of

#: A site's share of the lawn is judged at these offsets, in lattice spacings.
_AROUND = 0.3 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])


def lawns_at(outline: Outline, points: np.ndarray) -> np.ndarray:
    """uint8 of shape (lawns, n), with 1 on the lawn. Fast if each point is near the last."""
    return np.array([contains(sides_of(loops), points) for loops in outline.lawns], np.uint8)


def lawns_on(outline: Outline, grid: Grid, problem: Problem) -> np.ndarray:
    """Valid lawns on a grid. Sites at the edge make up the area."""
    order = compact_order(grid)
    points = grid.points[order]
    shares = np.empty((problem.setup.layers, grid.size))
    shares[:, order] = 5.0 * lawns_at(outline, points)
    for offset in _AROUND * grid.spacing:
        moved = points + offset
        shares[:, order] += lawns_at(outline, moved / np.linalg.norm(moved, axis=1, keepdims=True))
    return np.array([lawn_from(layer, grid, problem) for layer in shares])
