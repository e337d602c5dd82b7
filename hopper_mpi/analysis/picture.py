"""A lawn as a function on the sphere, with the colour +1 on the lawn and −1 off it.

A lawn is the region on which the grasshopper must land. A point's colour comes from the lawn's
*outline*, which is loops of great-circle arcs (*sides*), or else from the nearest site of its grid.
A `Picture` holds those colours on a HEALPix map, which has 12 × nside² pixels. A *chart* resamples
them by polar angle and azimuth about any axis. The measures and the figures both start from these.

A `result` is the best lawn, or pair of lawns, known for one `problem`. `problem.area` is a lawn's
share of the sphere, and `jump.radius` is min(θ, π − θ) for a jump of angle θ. `sides.arcs` has a
row for each side, with its two ends from the columns START and STOP, and its LENGTH.

A *grid* is a finite set of sites on the sphere, and a *jump* is the grasshopper's move.
"""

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

#: About how many pixels are matched with sites or sides at once, which limits memory.
_PIECE = 2**15
#: About the most unit vectors that are made at once, which limits memory too.
_MOST_POINTS = 2**18
#: The least nside of a map that is drawn from an outline, so that simple shapes keep detail.
_COARSEST = 96
#: The largest such nside, which limits time and memory.
_FINEST = 1024


def cells(grid: Grid, points: np.ndarray) -> np.ndarray:
    """Return the index of the grid's nearest site to each point, of shape (n, 3), in any order.

    The points are sorted into nearby blocks first, which speeds up the look-up.
    """
    order = block_order(points, spacing(len(points)))
    sites = np.empty(len(points), np.int32)
    sites[order] = nearest_sites(grid, points[order])
    return sites


def matching_nside(grid: Grid) -> int:
    """Return the nside of the coarsest HEALPix map with as many pixels as the grid has sites."""
    return math.ceil(math.sqrt(grid.size / 12) - 1e-9)


@functools.lru_cache(maxsize=3)
def _pixel_cells(grid: Grid) -> np.ndarray:
    """Return the nearest site to each pixel of a RING map about twice as fine as the grid.

    It is cached, since every lawn on one grid is drawn through the same table.
    """
    pixels = Healpix_Base(min(max(2 * matching_nside(grid), 16), 2048), "RING")
    sites = np.empty(pixels.npix(), np.int32)
    order = np.arange(pixels.npix(), dtype=np.int32)
    for piece in np.array_split(order, 1 + len(order) // max(_PIECE, grid.size // 4)):
        sites[piece] = cells(grid, pixels.pix2vec(piece.astype(np.int64)))
    return sites


@dataclass(frozen=True, eq=False)
class Picture:
    """Colours of ±1 on a HEALPix map in RING order.

    `h` is the resolution in radians, and the pixels are about half as wide.
    """

    pixels: np.ndarray
    h: float
    #: The outline's sides, if the map is drawn from an outline.
    sides: Sides | None = None

    @classmethod
    def within(cls, loops: Loops, radius: float, area: float = HALF) -> "Picture":
        """Return a picture of the lawn inside `loops`, which covers the share `area` of the sphere.

        It is fine enough for the lawn's stripes, and for a jump whose circle has this `radius`.
        """
        sides = sides_of(loops)
        # A stripe's width is twice its area over the length of its edges. A pixel is about 1/nside
        # wide, so four span that width or the radius.
        width = 8 * math.pi * smaller(area) / sides.arcs[:, LENGTH].sum()
        nside = 16 * math.ceil(np.clip(max(4 / width, 4 / radius), _COARSEST, _FINEST) / 16)
        return cls(np.empty(0), 0.0, sides).redrawn(nside)

    def redrawn(self, nside: int) -> "Picture":
        """Return the same lawn, sampled at the pixels of a map with this nside."""
        pixels = Healpix_Base(nside, "RING")
        colours = np.empty(pixels.npix(), np.int8)
        for first in range(0, len(colours), _MOST_POINTS):
            numbers = np.arange(first, min(first + _MOST_POINTS, len(colours)))
            colours[numbers] = self.exactly_at(pixels.pix2vec(numbers))
        return Picture(colours, 2 * spacing(len(colours)), self.sides)

    @classmethod
    def of(cls, grid: Grid, lawn: np.ndarray) -> "Picture":
        """Return the picture of a grid's lawn. `lawn` is above 0 at the sites that are on it."""
        return cls(np.where(lawn > 0, 1, -1).astype(np.int8)[_pixel_cells(grid)], grid.spacing)

    def inverted(self) -> "Picture":
        """Return the picture of the lawn's complement.

        `shape` measures that for a lawn of over half the sphere, and for the second of two lawns.
        An outline's loops are reversed, since their direction says which side is the lawn.
        """
        loops = self.sides and [loop[::-1, START:STOP] for loop in by_loop(self.sides.arcs)]
        return Picture(-self.pixels, self.h, sides_of(loops) if loops else None)

    @property
    def nside(self) -> int:
        """Return the map's HEALPix resolution: it has 12 × nside² pixels."""
        return math.isqrt(len(self.pixels) // 12)

    def at(self, points: np.ndarray) -> np.ndarray:
        """Return the value of the pixel that holds each unit vector, of shape (..., 3)."""
        points = np.where(np.abs(points) < 1e-14, 0.0, points)  # an azimuth of 2π has no pixel
        return self.pixels[Healpix_Base(self.nside, "RING").vec2pix(points)]

    def chart(self, axis: np.ndarray, rows: int | None = None) -> np.ndarray:
        """Return colours about an axis, shape (rows, 2·rows): polar angle down, azimuth across.

        With `rows=None`, there are 1.5 rows for each `h` of polar angle, and at least 64.
        """
        rows = rows or max(64, math.ceil(1.5 * math.pi / self.h))
        belts = np.array_split(np.arange(rows), 1 + 2 * rows**2 // _MOST_POINTS)
        return np.concatenate([self.at(chart_points(axis, rows, belt)) for belt in belts])

    def exactly_at(self, points: np.ndarray) -> np.ndarray:
        """Return the colours at unit vectors, shape (..., 3), from the outline if there is one.

        That is fastest if each point is near the one before.
        """
        if self.sides is None:
            return self.at(points)
        rows = points.reshape(-1, 3)
        size = max(_PIECE, 2 * len(self.sides.arcs))
        pieces = np.array_split(rows, 1 + len(rows) // size)
        inside = np.concatenate([contains(self.sides, piece) for piece in pieces])
        return 2 * inside.view(np.int8).reshape(points.shape[:-1]) - 1


def sampled(result: Result, points: np.ndarray) -> np.ndarray:
    """Return the result's lawns at `points`, as uint8 of shape (lawns, n), with 1 on the lawn.

    `points` are directions, of shape (n, 3), in any order. The outline is used if there is one. The
    API uses this to give a lawn's values at a user's own points.
    """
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
    """Return a picture of each of the outline's lawns, all at the finest nside that any needs.

    Two lawns need the same nside, so that their spectra can be combined degree by degree.
    """
    pictures = [Picture.within(loops, problem.jump.radius, problem.area) for loops in outline.lawns]
    finest = max(pictures, key=lambda picture: picture.nside)
    return [
        picture if picture.nside == finest.nside else picture.redrawn(finest.nside)
        for picture in pictures
    ]


def chart_points(axis: np.ndarray, rows: int, belt: np.ndarray | None = None) -> np.ndarray:
    """Return the unit vectors at which a chart about `axis` samples, shape (rows, 2·rows, 3).

    `belt` gives the indices of the rows that are wanted, if not all of them are.
    """
    polar = ((np.arange(rows) if belt is None else belt) + 0.5) * math.pi / rows
    return from_polar(polar[:, None], np.arange(2 * rows) * math.pi / rows) @ frame(axis)


def chart_areas(rows: int) -> np.ndarray:
    """Return the share of the sphere in each row of a chart.

    The chart has `rows` rows, evenly spaced in polar angle. These weight means over a chart.
    """
    return -np.diff(np.cos(np.linspace(0, math.pi, rows + 1))) / 2
