"""A lawn with triangular cogs, bounded by great circles."""

import math

import numpy as np

from hopper_mpi.grids.grid import from_polar, to_polar


def cog_corners(cogs: int, height: float) -> np.ndarray:
    """The tips of the teeth and the gaps, in turn around the equator; shape (2·cogs, 3)."""
    steps = np.arange(2 * cogs)
    return from_polar(math.pi / 2 + height * (-1.0) ** steps, steps * math.pi / cogs)


def on_cogged_lawn(points: np.ndarray, cogs: int, height: float) -> np.ndarray:
    corners = cog_corners(cogs, height)
    normals = np.cross(corners, np.roll(corners, -1, axis=0))
    side = (to_polar(points)[1] * cogs / math.pi).astype(int) % (2 * cogs)
    return (points * normals[side]).sum(axis=-1) > 0
