"""A lawn as a function on the sphere: by its outline, or else by the nearest site."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from ducc0.healpix import Healpix_Base

from hopper_mpi.grids.blocks import block_order, nearest_sites
from hopper_mpi.grids.grid import Grid, frame, from_polar, spacing
from hopper_mpi.model.areas import HALF, smaller
from hopper_mpi.model.problem import Problem
from hopper_mpi.outlines.crossings import contains
from hopper_mpi.outlines.outline import Loops, Outline, unit
from hopper_mpi.outlines.sides import LENGTH, START, STOP, Sides, by_loop, sides_of
from hopper_mpi.outlines.tracing.trace import lawns_at
from hopper_mpi.results.result import Result, grid_lawn, shown_outline

#: To spare memory, pixels are matched with sites or sides so many at a time.
_PIECE = 2**15
#: And no more points than this are made at once.
_MOST_POINTS = 2**18
#: The least and the largest nside of a map that is drawn from an outline.
_COARSEST, _FINEST = 96, 1024


def cells(grid: Grid, points: np.ndarray) -> np.ndarray:
    """The site in whose cell each point lies. Points have shape (n, 3), in any order."""
    order = block_order(points, spacing(len(points)))
    sites = np.empty(len(points), np.int32)
    sites[order] = nearest_sites(grid, points[order])
    return sites


def matching_nside(grid: Grid) -> int:
    """The nside of the coarsest HEALPix map with a pixel for each site."""
    return math.ceil(math.sqrt(grid.size / 12) - 1e-9)


@functools.lru_cache(maxsize=3)
def _pixel_cells(grid: Grid) -> np.ndarray:
    pixels = Healpix_Base(min(max(2 * matching_nside(grid), 16), 2048), "RING")
    sites = np.empty(pixels.npix(), np.int32)
    order = np.arange(pixels.npix(), dtype=np.int32)
    for piece in np.array_split(order, 1 + len(order) // max(_PIECE, grid.size // 4)):
        sites[piece] = cells(grid, pixels.pix2vec(piece.astype(np.int64)))
    return sites


@dataclass(frozen=True, eq=False)
class Picture:
    """Colours of ±1 on a HEALPix map in RING order, whose pixels are about half of `h` wide."""

    pixels: np.ndarray
    h: float
    #: The outline's own, where the map is drawn from one.
    sides: Sides | None = None

    @classmethod
    def within(cls, loops: Loops, radius: float, area: float = HALF) -> "Picture":
        """A picture of an outline, fine enough for its stripes and for a jump of this radius."""
        sides = sides_of(loops)
        width = 8 * math.pi * smaller(area) / sides.arcs[:, LENGTH].sum()
        nside = 16 * math.ceil(np.clip(max(4 / width, 4 / radius), _COARSEST, _FINEST) / 16)
        return cls(np.empty(0), 0.0, sides).redrawn(nside)

    def redrawn(self, nside: int) -> "Picture":
        pixels = Healpix_Base(nside, "RING")
        colours = np.empty(pixels.npix(), np.int8)
        for first in range(0, len(colours), _MOST_POINTS):
            numbers = np.arange(first, min(first + _MOST_POINTS, len(colours)))
            colours[numbers] = self.exactly_at(pixels.pix2vec(numbers))
        return Picture(colours, 2 * spacing(len(colours)), self.sides)

    @classmethod
    def of(cls, grid: Grid, lawn: np.ndarray) -> "Picture":
        return cls(np.where(lawn > 0, 1, -1).astype(np.int8)[_pixel_cells(grid)], grid.spacing)

    def inverted(self) -> "Picture":
        loops = self.sides and [loop[::-1, START:STOP] for loop in by_loop(self.sides.arcs)]
        return Picture(-self.pixels, self.h, sides_of(loops) if loops else None)

    @property
    def nside(self) -> int:
        return math.isqrt(len(self.pixels) // 12)

    def at(self, points: np.ndarray) -> np.ndarray:
        points = np.where(np.abs(points) < 1e-14, 0.0, points)  # an azimuth of 2π has no pixel
        return self.pixels[Healpix_Base(self.nside, "RING").vec2pix(points)]

    def chart(self, axis: np.ndarray, rows: int | None = None) -> np.ndarray:
        """Colours about an axis, shape (rows, 2·rows): polar angle down, and azimuth across."""
        rows = rows or max(64, math.ceil(1.5 * math.pi / self.h))
        belts = np.array_split(np.arange(rows), 1 + 2 * rows**2 // _MOST_POINTS)
        return np.concatenate([self.at(chart_points(axis, rows, belt)) for belt in belts])

    def exactly_at(self, points: np.ndarray) -> np.ndarray:
        """Colours from the outline, if there is one. Fast if each point is near the last."""
        if self.sides is None:
            return self.at(points)
        rows = points.reshape(-1, 3)
        size = max(_PIECE, 2 * len(self.sides.arcs))
        pieces = np.array_split(rows, 1 + len(rows) // size)
        inside = np.concatenate([contains(self.sides, piece) for piece in pieces])
        return 2 * inside.view(np.int8).reshape(points.shape[:-1]) - 1


def sampled(result: Result, points: np.ndarray) -> np.ndarray:
    """The quoted lawns at points in any order: uint8 of shape (lawns, n), with 1 on the lawn."""
    found = np.empty((result.setup.layers, len(points)), np.uint8)
    if not len(points):
        return found
    points = unit(points)
    if outline := shown_outline(result):
        order = block_order(points, spacing(len(points)))
        found[:, order] = lawns_at(outline, points[order])
        return found
    grid, lawns, _ = grid_lawn(result)
    return lawns[:, cells(grid, points)]


def outline_pictures(outline: Outline, problem: Problem) -> list[Picture]:
    pictures = [Picture.within(loops, problem.jump.radius, problem.area) for loops in outline.lawns]
    finest = max(pictures, key=lambda picture: picture.nside)
    return [
        picture if picture.nside == finest.nside else picture.redrawn(finest.nside)
        for picture in pictures
    ]


def chart_points(axis: np.ndarray, rows: int, belt: np.ndarray | None = None) -> np.ndarray:
    """Where a chart samples the sphere, shape (rows, 2·rows, 3); or only on a belt of its rows."""
    polar = ((np.arange(rows) if belt is None else belt) + 0.5) * math.pi / rows
    return from_polar(polar[:, None], np.arange(2 * rows) * math.pi / rows) @ frame(axis)


def chart_areas(rows: int) -> np.ndarray:
    """Each row's share of the sphere."""
    return -np.diff(np.cos(np.linspace(0, math.pi, rows + 1))) / 2
