"""A lawn as a function on the sphere: every point has the colour of its nearest site."""

import functools
import math
from dataclasses import dataclass

import healpy
import numpy as np
from scipy.spatial import KDTree

from hopper_mpi.grids.grid import Grid, frame, from_polar
from hopper_mpi.grids.healpix import healpix_points


@functools.lru_cache(maxsize=3)
def _tree(grid: Grid) -> KDTree:
    return KDTree(grid.points)


def cells(grid: Grid, points: np.ndarray) -> np.ndarray:
    """The site in whose cell each point lies. Points have shape (..., 3)."""
    return _tree(grid).query(points)[1]


def matching_nside(grid: Grid) -> int:
    """The nside of the coarsest HEALPix map with a pixel for each site."""
    return math.ceil(math.sqrt(grid.size / 12) - 1e-9)


@functools.lru_cache(maxsize=3)
def _pixel_cells(grid: Grid) -> np.ndarray:
    return cells(grid, healpix_points(max(2 * matching_nside(grid), 16))).astype(np.int32)


@dataclass(frozen=True, eq=False)
class Picture:
    """Colours of ±1 on a HEALPix map in RING order, twice as fine as a grid of spacing `h`."""

    pixels: np.ndarray
    h: float

    @classmethod
    def of(cls, grid: Grid, lawn: np.ndarray) -> "Picture":
        return cls(np.where(lawn > 0, 1, -1).astype(np.int8)[_pixel_cells(grid)], grid.spacing)

    @property
    def nside(self) -> int:
        return healpy.npix2nside(len(self.pixels))

    def at(self, points: np.ndarray) -> np.ndarray:
        return self.pixels[healpy.vec2pix(self.nside, *np.moveaxis(points, -1, 0))]

    def chart(self, axis: np.ndarray, rows: int | None = None) -> np.ndarray:
        """Colours about an axis, shape (rows, 2·rows): polar angle down, and azimuth across."""
        rows = rows or max(64, math.ceil(1.5 * math.pi / self.h))
        return self.at(chart_points(axis, rows))


def chart_points(axis: np.ndarray, rows: int) -> np.ndarray:
    """Where a chart samples the sphere, shape (rows, 2·rows, 3)."""
    polar = (np.arange(rows) + 0.5) * math.pi / rows
    return from_polar(polar[:, None], np.arange(2 * rows) * math.pi / rows) @ frame(axis)


def chart_areas(rows: int) -> np.ndarray:
    """Each row's share of the sphere."""
    return -np.diff(np.cos(np.linspace(0, math.pi, rows + 1))) / 2
