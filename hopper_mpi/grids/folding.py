"""Fold a grid by a symmetry, so that one spin stands for a site and all its images.

A lawn, the region on which the grasshopper must land, gives each of a grid's N sites a colour of
±1. If it has a symmetry group of G elements, only the M sites of one *wedge* are free. Their
colours are the *spins* of the Monte Carlo search, and a site's *images* are its copies under the
group. In an antipodal lawn, opposite sites have opposite colours.

The search on a grid uses `fold` and `wheel`, and `model/probability.py` uses `orbits`. Spins are in
block order, in which consecutive sites are close together: see `blocks.py`.

HEALPix is the standard grid of 12·nside² sites. `grid.derived(name, build)` caches `build()` on the
grid. A grid is a set of near-uniform sites on the sphere.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hopper_mpi.grids.blocks import block_order, compact_order
from hopper_mpi.grids.grid import Grid, from_polar
from hopper_mpi.grids.healpix import healpix_orbits, nside_of


@dataclass(frozen=True, eq=False)
class Folding:
    """Image g of spin m is the site `sites[g, m]`, and has the colour `signs[g]` times the spin."""

    grid: Grid
    images: np.ndarray  # (G, 3, 3) orthogonal matrices, the identity first
    signs: np.ndarray  # (G,)
    sites: np.ndarray  # (G, M), with the spins in block order

    @property
    def points(self) -> np.ndarray:
        """Return the position of each spin's own site, shape (M, 3)."""
        return self.grid.points.take(self.sites[0], axis=0)

    def unfold(self, spins: np.ndarray) -> np.ndarray:
        """Return colours of ±1 on the whole grid, shape (layers, N), from spins (layers, M).

        There is a layer for each lawn of the problem.
        """
        colours = np.empty((len(spins), self.grid.size), np.int8)
        for sign, sites in zip(self.signs, self.sites, strict=True):
            for layer, layer_spins in zip(colours, spins, strict=True):
                layer[sites] = int(sign) * layer_spins
        return colours


def _paired_sites(grid: Grid, partner: np.ndarray) -> np.ndarray:
    """Return the northern site of each antipodal pair, and its antipode: shape (2, N/2).

    `partner` holds each site's antipode. On the equator, the lower index counts as northern. The
    pairs are in block order.
    """
    sites = np.arange(grid.size, dtype=np.int32)
    z = np.ascontiguousarray(grid.points[:, 2])
    height = z - z.take(partner)
    sites = sites[(height > 1e-9) | ((np.abs(height) <= 1e-9) & (sites < partner))]
    sites = sites[block_order(grid.points.take(sites, axis=0), grid.spacing)]
    return np.array([sites, partner[sites]])


def fold(grid: Grid, antipodal: bool) -> Folding:
    """Return a folding with a spin for each site, or if `antipodal` for each opposite pair.

    If the grid lacks some antipodes, each site gets its own spin.
    """
    if not antipodal or (partner := grid.antipodes) is None:
        return Folding(grid, np.eye(3)[None], np.array([1]), compact_order(grid)[None])
    sites = grid.derived("pairs", lambda: _paired_sites(grid, partner))
    return Folding(grid, np.array([np.eye(3), -np.eye(3)]), np.array([1, -1]), sites)


def _orbits(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Compute `orbits`, after checking that the points really have HEALPix's symmetries.

    A grid that lacks them gets the identity alone.
    """
    if nside := nside_of(grid.size):
        images, sites = healpix_orbits(nside)
        wedge = grid.points[sites[0]]
        if all(  # a grid is its points, whatever its name
            np.abs(wedge @ image.T - grid.points.take(images_sites, axis=0)).max() < 1e-14
            for image, images_sites in zip(images, sites, strict=True)
        ):
            return images, sites.take(block_order(wedge, grid.spacing), axis=1)
    return np.eye(3)[None], compact_order(grid)[None]


def orbits(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Return the grid's own symmetries, shape (G, 3, 3), and the wedge's images, shape (G, M).

    Element [g, m] of the second is the site to which symmetry g takes site m of the wedge. HEALPix
    has 16 symmetries. Any other grid is given the identity alone.
    """
    return grid.derived("orbits", lambda: _orbits(grid))


def wheel(size: int, folds: int, antipodal: bool, arrange: Callable = block_order) -> Folding:
    """Build a grid of about `size` sites with `folds`-fold symmetry about z, and fold it by that.

    Its sites lie on rings, each at the middle of a band whose area is that of its sites. If
    `antipodal`, opposite sites share a spin too. `arrange(points, spacing)` returns the order of
    the spins, which earlier releases chose differently. A search for lawns that a turn of
    2π/`folds` leaves unchanged needs this, since the usual grids lack most such symmetries.
    """
    # `count` is the number of northern sites in one wedge, and `edges` counts those north of each
    # band's border.
    count = max(2, round(size / (2 * folds)))
    h = math.sqrt(2 * math.pi / (count * folds))
    bands = np.linspace(0, math.pi / 2, max(2, round(math.pi / 2 / h)) + 1)
    edges = np.unique(np.round(count * (1 - np.cos(bands))).astype(int))
    rings = []
    for ring, (first, last) in enumerate(itertools.pairwise(edges)):
        # Steps of the golden ratio keep the sites of different rings from lining up.
        stagger = ring * (math.sqrt(5) - 1) / 2 % 1
        azimuth = (np.arange(last - first) + stagger) * 2 * math.pi / (folds * (last - first))
        rings.append(from_polar(np.arccos(1 - (first + last) / (2 * count)), azimuth))
    wedge = np.concatenate(rings)
    if not antipodal:
        wedge = np.concatenate([wedge, wedge * [1, 1, -1]])
    wedge = wedge[arrange(wedge, h)]
    angles = 2 * math.pi * np.arange(folds) / folds
    turns = zip(np.cos(angles), np.sin(angles), strict=True)
    images = np.array([[[c, -s, 0], [s, c, 0], [0, 0, 1]] for c, s in turns])
    signs = np.ones(folds, int)
    if antipodal:
        images, signs = np.concatenate([images, -images]), np.concatenate([signs, -signs])
    points = np.einsum("gab,mb->gma", images, wedge).reshape(-1, 3)
    sites = np.arange(len(points), dtype=np.int32).reshape(len(images), -1)
    return Folding(Grid(f"wheel:{folds}x{2 * count}", points), images, signs, sites)
