"""Opening a checkpoint of version 1, whose lawns go on as starts in today's search.

It held bits for the spins of one level, in an order of sites that this file rebuilds.
"""

import math
from collections.abc import Iterator

import numpy as np

from hopper_mpi.grids.blocks import nearest_sites
from hopper_mpi.grids.catalogue import build_grid
from hopper_mpi.grids.folding import Folding, fold, wheel
from hopper_mpi.grids.grid import Grid
from hopper_mpi.grids.tdesign import design_files
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.sweeps.system import unpack
from hopper_mpi.support.team import State

VERSION = 2
#: Of the candidates in each of its lists. Every replica of a ladder is carried.
_MOST_CARRIED = 16


def _old_order(points: np.ndarray, h: float) -> np.ndarray:
    order = np.argsort(-points[:, 2], kind="stable")
    edges = np.searchsorted(-points[order, 2], -np.cos(np.arange(4 * h, math.pi, 4 * h)))
    azimuth = np.arctan2(points[:, 1], points[:, 0])
    for band in np.split(order, np.round(edges / 16).astype(int) * 16):
        band[:] = band[np.argsort(azimuth[band], kind="stable")]
    return order


def _levels(recipe: Recipe, grid: Grid, width: int) -> Iterator[Folding]:
    """The levels whose spins pack into so many bytes: the job's grid, a t-design or HEALPix."""
    antipodal, order = recipe.problem.setup.is_antipodal, recipe.landscape.settings.symmetry
    names = {size: f"tdesign:{size}" for size in design_files()}
    names |= {12 * n * n: f"healpix:{n}" for n in range(67, int(math.sqrt(grid.size / 12)) + 1)}
    for size in [grid.size, *(size for size in names if 3000 <= size < grid.size)]:
        count = (
            max(2, round(size / (2 * order))) * (2 - antipodal)
            if order
            else size // (1 + antipodal)
        )
        if -(-count // 8) == width and order:
            yield wheel(size, order, antipodal, _old_order)
        elif -(-count // 8) == width:
            own = fold(grid if size == grid.size else build_grid(names[size]), antipodal)
            sites = own.sites[:, np.argsort(own.sites[0])]
            sites = sites[:, _old_order(own.grid.points[sites[0]], own.grid.spacing)]
            yield Folding(own.grid, own.images, own.signs, sites)


def carried_lawns(state: State, recipe: Recipe, grid: Grid) -> dict[str, np.ndarray]:
    """By name: the colours on the job's grid, packed."""
    lawns = []
    if ladder := state["ladder"]:
        lawns += [ladder["best_bits"], *ladder["bits"]]
    for name in ("cooled", "pool"):
        lawns += [entry[0] for entry in sorted(state[name], key=lambda e: -e[1])[:_MOST_CARRIED]]
    carried: dict[str, np.ndarray] = {}
    for width in sorted({bits.shape[1] for bits in lawns}):
        level = next(_levels(recipe, grid, width))
        nearest = slice(None) if level.grid is grid else nearest_sites(level.grid, grid.points)
        for bits in {bits.tobytes(): bits for bits in lawns if bits.shape[1] == width}.values():
            colours = level.unfold(unpack(bits, level.sites.shape[1]))[:, nearest]
            carried[f"checkpoint {len(carried) + 1}"] = np.packbits(colours > 0, axis=1)
    return carried
