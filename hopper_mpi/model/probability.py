"""The discrete success probability, in float64."""

import functools
import math

import numpy as np

from hopper_mpi.compiled import compiled
from hopper_mpi.grids.blocks import BLOCK, Blocks, block_order, blocks_in_shell, make_blocks
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.setups import to_colours

_DEGREE = 12
_TOLERANCE = 1e-11


@compiled(fastmath=True)
def _sum_weights(
    x: float, y: float, z: float, near: np.ndarray, count: int, band: tuple, powers: tuple
) -> float:
    middle, scale = (band[0] + band[1]) / 2, 2 / (band[1] - band[0])
    xs, ys, zs = near[0], near[1], near[2]
    total = 0.0
    for j in range(count):
        chord = math.sqrt((xs[j] - x) ** 2 + (ys[j] - y) ** 2 + (zs[j] - z) ** 2)
        t = (chord - middle) * scale
        root = 0.0
        for index in range(_DEGREE + 1):
            root = root * t + powers[index]
        total += root * root if abs(t) < 1 else 0.0
    return total


@compiled(allocates=True)
def _row_sums(starts: Blocks, ends: Blocks, band: tuple, powers: tuple, sums: np.ndarray) -> None:
    found = np.empty(len(ends.balls), np.int32)
    near = np.empty((3, len(ends.points) + BLOCK))
    for block in range(len(starts.balls)):
        ball = starts.balls[block]
        x, y, z, inner, outer = ball[0], ball[1], ball[2], band[0] - ball[3], band[1] + ball[3]
        least, count = max(inner, 0.0) ** 2, 0
        for other in found[: blocks_in_shell(ends, x, y, z, inner, outer, found)]:
            for j in range(other * BLOCK, min((other + 1) * BLOCK, len(ends.points))):
                u, v, w = ends.points[j, 0], ends.points[j, 1], ends.points[j, 2]
                near[0, count], near[1, count], near[2, count] = u, v, w
                gap = (u - x) ** 2 + (v - y) ** 2 + (w - z) ** 2
                count += (gap >= least) & (gap <= outer * outer)
        while count % BLOCK:  # far-off padding spares the vector loop its scalar tail
            near[0, count] = near[1, count] = near[2, count] = 3.0
            count += 1
        for i in range(block * BLOCK, min((block + 1) * BLOCK, len(sums))):
            u, v, w = starts.points[i, 0], starts.points[i, 1], starts.points[i, 2]
            sums[i] = _sum_weights(u, v, w, near, count, band, powers)


def row_sums(jump: Jump, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Σ φ over `ends`, for each of `starts`. Fast when both are in block order."""
    powers, error = jump.polynomial(_DEGREE)
    if error > _TOLERANCE:  # only on grids so coarse that the plain sum is cheap
        return np.array([jump.weights(start, ends).sum() for start in starts])
    sums = np.empty(len(starts))
    _row_sums(make_blocks(jump.side * starts), make_blocks(ends), jump.chords, tuple(powers), sums)
    return sums


@functools.lru_cache(maxsize=4)
def compact_order(grid: Grid) -> np.ndarray:
    return block_order(grid.points, grid.spacing).astype(np.int32)


SHARES = 16


def probability_shares(grid: Grid, lawns: np.ndarray, theta: float, shares: range) -> list[float]:
    """Some of the SHARES parts of P, which ranks may divide among themselves."""
    order, jump = compact_order(grid), Jump(theta, grid.spacing)
    colours = to_colours(lawns)[:, order]
    starts, ends = grid.points[order[colours[0] > 0]], grid.points[order[colours[-1] > 0]]
    parts = np.array_split(starts, SHARES)
    if not shares:
        return []
    sums = row_sums(jump, np.concatenate([parts[share] for share in shares]), ends)
    edges = np.cumsum([len(parts[share]) for share in shares])[:-1]
    return [jump.normalisation * math.fsum(part) for part in np.split(sums, edges)]


def probability(grid: Grid, lawns: np.ndarray, theta: float) -> float:
    """P of one lawn, shape (1, N), or of L1 and L2, shape (2, N)."""
    return math.fsum(probability_shares(grid, lawns, theta, range(SHARES)))
