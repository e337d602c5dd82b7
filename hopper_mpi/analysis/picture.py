"""A lawn as a function on the sphere: by its outline, or else by the nearest site."""

import functools
import math
from dataclasses import dataclass

import healpy
import numpy as np
from scipy.spatial import KDTree

from hopper_mpi.grids.grid import Grid, frame, from_polar, spacing
from hopper_mpi.grids.healpix import healpix_points
from hopper_mpi.outlines.crossings import contains
from hopper_mpi.outlines.outline import Loops
from hopper_mpi.outlines.sides import LENGTH, Sides, sides_of
from hopper_mpi.store.result import Result, jump_of

#: The largest nside of a map that is drawn from an outline.
_FINEST = 1024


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
    return cells(grid, healpix_points(min(max(2 * matching_nside(grid), 16), 2048))).astype(
        np.int32
    )


@dataclass(frozen=True, eq=False)
class Picture:
    """Colours of ±1 on a HEALPix map in RING order, whose pixels are about half of `h` wide."""

    pixels: np.ndarray
    h: float
    #: The outline's own, where the map is drawn from one.
    sides: Sides | None = None

    @classmethod
    def within(cls, loops: Loops, radius: float) -> "Picture":
        """As fine as the stripes or cogs of this lawn, whose jump has this `Jump.radius`, need."""
        sides = sides_of(loops)
        width = 4 * math.pi / sides.arcs[:, LENGTH].sum()
        nside = 16 * math.ceil(np.clip(max(4 / width, 4 / radius), 96, _FINEST) / 16)
        return cls(np.empty(0), 0.0, sides).redrawn(nside)

    def redrawn(self, nside: int) -> "Picture":
        return Picture(
            self.exactly_at(healpix_points(nside)), 2 * spacing(12 * nside**2), self.sides
        )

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

    def exactly_at(self, points: np.ndarray) -> np.ndarray:
        """The same from the outline, if there is one. Fast if each point is near the last."""
        if self.sides is None:
            return self.at(points)
        return (
            2 * contains(self.sides, points.reshape(-1, 3)).view(np.int8).reshape(points.shape[:-1])
            - 1
        )


def pictures_of(result: Result) -> list[Picture]:
    """From the outline, where there is one."""
    if not result.outline:
        return [Picture.of(result.grid, lawn) for lawn in result.lawns]
    pictures = [Picture.within(loops, jump_of(result).radius) for loops in result.outline.lawns]
    finest = max(pictures, key=lambda picture: picture.nside)
    return [one if one.nside == finest.nside else one.redrawn(finest.nside) for one in pictures]


def chart_points(axis: np.ndarray, rows: int) -> np.ndarray:
    """Where a chart samples the sphere, shape (rows, 2·rows, 3)."""
    polar = (np.arange(rows) + 0.5) * math.pi / rows
    return from_polar(polar[:, None], np.arange(2 * rows) * math.pi / rows) @ frame(axis)


def chart_areas(rows: int) -> np.ndarray:
    """Each row's share of the sphere."""
    return -np.diff(np.cos(np.linspace(0, math.pi, rows + 1))) / 2
