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
    for j in range(np.uint64(count)):
        chord = math.sqrt((xs[j] - x) ** 2 + (ys[j] - y) ** 2 + (zs[j] - z) ** 2)
        t = (chord - middle) * scale
        # Even and odd powers make two short chains of dependent steps instead of one long one.
        even, odd = powers[0], 0.0
        for index in range(1, _DEGREE, 2):
            even, odd = even * (t * t) + powers[index + 1], odd * (t * t) + powers[index]
        root = even + odd * t
        total += root * root if abs(t) < 1 else 0.0
    return total


@compiled()
def _gather(
    ends: Blocks, found: np.ndarray, ball: np.ndarray, band: tuple, near: np.ndarray
) -> int:
    """Copy out the points of the found blocks that a jump from inside the ball might reach."""
    x, y, z = ball[0], ball[1], ball[2]
    least, most, count = max(band[0] - ball[3], 0.0) ** 2, (band[1] + ball[3]) ** 2, 0
    for block in found:
        for j in range(np.uint64(block * BLOCK), min((block + 1) * BLOCK, len(ends.points))):
            u, v, w = ends.points[j, 0], ends.points[j, 1], ends.points[j, 2]
            near[0, count], near[1, count], near[2, count] = u, v, w
            gap = (u - x) ** 2 + (v - y) ** 2 + (w - z) ** 2
            count += (gap >= least) & (gap <= most)
    while count % BLOCK:  # far-off padding spares the vector loop its scalar tail
        near[0, count] = near[1, count] = near[2, count] = 3.0
        count += 1
    return count


@compiled(allocates=True)
def _row_sums(
    starts: Blocks, ends: Blocks, law: tuple, chosen: np.ndarray, same: bool, sums: np.ndarray
) -> None:
    """If starts and ends are the `same` sites, each pair of blocks is met once and counts twice."""
    band, powers = law
    found, near = np.empty(len(ends.balls), np.int32), np.empty((3, len(ends.points) + BLOCK))
    for block in chosen:
        ball = starts.balls[block]
        inner, outer = band[0] - ball[3], band[1] + ball[3]
        count = blocks_in_shell(ends, ball[0], ball[1], ball[2], inner, outer, found)
        own = later = 0
        for other in found[: count * same]:
            own, later = own + (other < block), later + (other <= block)
        for first, last, weight in ((own, later, 1), (later, count, 1 + same)):
            size = _gather(ends, found[first:last], ball, band, near)
            for i in range(block * BLOCK, min((block + 1) * BLOCK, len(sums))):
                u, v, w = starts.points[i, 0], starts.points[i, 1], starts.points[i, 2]
                sums[i] += weight * _sum_weights(u, v, w, near, size, band, powers)


def _sums(jump: Jump, starts: np.ndarray, ends: np.ndarray, part: slice, same: bool) -> np.ndarray:
    """Sums of φ for the starts in a `part` of their blocks, shape (blocks in it, BLOCK)."""
    chosen = np.arange(-(-len(starts) // BLOCK))
    sums = np.zeros((len(chosen), BLOCK))
    powers, error = jump.polynomial(_DEGREE)
    flat = sums.reshape(-1)[: len(starts)]
    if error > _TOLERANCE:  # only on grids so coarse that the plain sum is cheap
        flat[:] = jump.weights(starts[:, None], ends).sum(axis=1)
    else:
        law, blocks = (jump.chords, tuple(powers)), make_blocks(jump.side * starts)
        _row_sums(blocks, make_blocks(ends), law, chosen[part].copy(), same, flat)
    return sums[part]


def row_sums(jump: Jump, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Σ φ over `ends`, for each of `starts`. Fast when both are in block order."""
    return _sums(jump, starts, ends, slice(None), same=False).reshape(-1)[: len(starts)]


@functools.lru_cache(maxsize=4)
def compact_order(grid: Grid) -> np.ndarray:
    return block_order(grid.points, grid.spacing).astype(np.int32)


def probability_terms(grid: Grid, lawns: np.ndarray, theta: float, part: slice) -> np.ndarray:
    """Some of the terms whose sum is P, so that ranks can divide them among themselves."""
    order, jump = compact_order(grid), Jump(theta, grid.spacing)
    colours = to_colours(lawns)[:, order]
    starts, ends = grid.points[order[colours[0] > 0]], grid.points[order[colours[-1] > 0]]
    return jump.normalisation * _sums(jump, starts, ends, part, len(lawns) == 1).sum(axis=1)


def probability(grid: Grid, lawns: np.ndarray, theta: float) -> float:
    """P of one lawn, shape (1, N), or of L1 and L2, shape (2, N)."""
    return math.fsum(probability_terms(grid, lawns, theta, slice(None)))
