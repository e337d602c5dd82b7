"""The discrete success probability, in float64."""

import math

import numpy as np

from hopper_mpi.compiled import compiled
from hopper_mpi.grids.blocks import Blocks, blocks_in_shell, compact_order, make_blocks
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import Jump, is_endpoint
from hopper_mpi.model.kernels import COSINE
from hopper_mpi.model.setups import to_colours
from hopper_mpi.model.shell import Band, Shell, cheapest_polynomial
from hopper_mpi.team import Team
from hopper_mpi.vectors import BLOCK

_DEGREE = 10
#: So many blocks of landing sites fit in the fastest cache.
_BATCH = 48
#: For each weight. A fit's error changes sign ten times across the band, so on a fine grid it
#: cancels in the sum, to under 1e-10.
_TOLERANCE, _FINE_TOLERANCE, _FINE = 2e-11, 3e-9, 0.03


@compiled(fastmath=True)
def _sum_weights(x: float, y: float, z: float, near: np.ndarray, count: int, law: tuple) -> float:
    """Short loops, through the last row of `near`, beat one with a long chain of steps."""
    band, powers, is_root, in_squares = law
    low, high = (band[0] ** 2, band[1] ** 2) if in_squares else band
    xs, ys, zs, gaps = near[0], near[1], near[2], near[3]
    for j in range(np.uint64(count)):
        gaps[j] = (xs[j] - x) ** 2 + (ys[j] - y) ** 2 + (zs[j] - z) ** 2
    for j in range(np.uint64(0 if in_squares else count)):
        gaps[j] = math.sqrt(gaps[j])
    total, middle = 0.0, (low + high) / 2
    for j in range(np.uint64(count)):
        t = gaps[j] - middle
        even, odd = powers[0], powers[1]
        for index in range(2, _DEGREE, 2):
            even, odd = even * (t * t) + powers[index], odd * (t * t) + powers[index + 1]
        root = even * (t * t) + powers[_DEGREE] + odd * t
        total += root * (root if is_root else 1.0) if (low <= gaps[j]) & (gaps[j] < high) else 0.0
    return total


@compiled()
def _gather(ends: Blocks, found: np.ndarray, ball: tuple, band: tuple, near: np.ndarray) -> int:
    """Copy out the points of the found blocks that a jump from inside the ball might reach."""
    x, y, z = ball[0], ball[1], ball[2]
    least, most, count = max(band[0] - ball[3], 0.0) ** 2, (band[1] + ball[3]) ** 2, np.uint64(0)
    for block in found:
        for j in range(
            np.uint64(block * BLOCK), np.uint64(min((block + 1) * BLOCK, len(ends.points)))
        ):
            u, v, w = ends.points[j, 0], ends.points[j, 1], ends.points[j, 2]
            near[0, count], near[1, count], near[2, count] = u, v, w
            gap = (u - x) ** 2 + (v - y) ** 2 + (w - z) ** 2
            count += np.uint64((gap >= least) & (gap <= most))
    size = int(np.int64(count))
    while size % BLOCK:  # far-off padding spares the vector loop its scalar tail
        near[0, size] = near[1, size] = near[2, size] = 3.0
        size += 1
    return size


@compiled(allocates=True)
def _row_sums(
    starts: Blocks,
    ends: Blocks,
    law: tuple,
    side: int,
    chosen: np.ndarray,
    same: bool,
    sums: np.ndarray,
) -> None:
    """If starts and ends are the `same` sites, each pair of blocks is met once and counts twice."""
    band = law[0]
    found, near = np.empty(len(ends.balls), np.int32), np.empty((4, (_BATCH + 1) * BLOCK))
    for place, block in enumerate(chosen):
        centre = starts.balls[block]
        ball = (side * centre[0], side * centre[1], side * centre[2], centre[3])
        inner, outer = band[0] - ball[3], band[1] + ball[3]
        count = blocks_in_shell(ends, ball[0], ball[1], ball[2], inner, outer, found)
        own = later = 0
        for other in found[: count * same]:
            own, later = own + (other < block), later + (other <= block)
        for first, last, weight in ((own, later, 1), (later, count, 1 + same)):
            for batch in range(first, last, _BATCH):
                size = _gather(ends, found[batch : min(batch + _BATCH, last)], ball, band, near)
                for i in range(block * BLOCK, min((block + 1) * BLOCK, len(starts.points))):
                    u, v, w = starts.points[i, 0], starts.points[i, 1], starts.points[i, 2]
                    part = _sum_weights(side * u, side * v, side * w, near, size, law)
                    sums[place, i % BLOCK] += weight * part


def _laws(shell: Shell, bands: list[Band], halvings: int = 6) -> list[tuple] | None:
    """Polynomials that give the weights in the bands or their parts. None if none will do."""
    laws, is_root = [], shell.kernel == COSINE
    tolerance = _FINE_TOLERANCE if shell.h < _FINE else _TOLERANCE
    for band in bands:
        weight = shell.root_weight if is_root else shell.weight
        powers, error, in_squares = cheapest_polynomial(weight, band, _DEGREE, tolerance)
        middle = (band[0] + band[1]) / 2
        if error <= tolerance:
            reach = np.ptp(np.power(band, 1 + in_squares)) / 2  # they go by the offset, unscaled
            powers = powers / reach ** np.arange(_DEGREE, -1, -1)
            laws.append((band, tuple(powers), is_root, in_squares))
        elif halvings and (
            parts := _laws(shell, [(band[0], middle), (middle, band[1])], halvings - 1)
        ):
            laws += parts
        else:
            return None
    return laws


def _sums(shell: Shell, starts: Blocks, ends: Blocks, chosen: np.ndarray, same: bool) -> np.ndarray:
    """Sums of φ for the starts in the chosen blocks, shape (chosen, BLOCK)."""
    sums, laws = np.zeros((len(chosen), BLOCK)), _laws(shell, list(shell.pieces()))
    for law in laws or ():
        _row_sums(starts, ends, law, shell.side, chosen, same, sums)
    for row, block in zip(sums, chosen if laws is None else (), strict=False):
        own = starts.points[block * BLOCK : (block + 1) * BLOCK]  # so coarse that this is cheap
        row[: len(own)] = shell.weights(own[:, None], ends.points).sum(axis=1)
    return sums


def row_sums(shell: Shell, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Σ φ over `ends`, for each of `starts`. Fast when both are in block order."""
    blocks = make_blocks(starts)
    sums = _sums(shell, blocks, make_blocks(ends), np.arange(len(blocks.balls)), same=False)
    return sums.reshape(-1)[: len(starts)]


def probability(grid: Grid, lawns: np.ndarray, jump: Jump, team: Team | None = None) -> float:
    """P of one lawn, shape (1, N), or of L1 and L2, shape (2, N). It is the same on any team.

    A jump of 0 lands on its own site, and one of π on the antipode.
    """
    team, order, wanted = team or Team(), compact_order(grid), to_colours(lawns) > 0
    every = team.once(
        lambda: [make_blocks(grid.points.take(order[own[order]], axis=0)) for own in wanted]
    )
    chosen, total = np.array(team.mine(len(every[0].balls)), np.int64), 0.0
    for theta, weight in jump.terms:
        if is_endpoint(theta):
            landings = wanted[-1] if theta < 1 else wanted[-1][grid.antipodes]
            total += weight * 2 * np.count_nonzero(wanted[0] & landings) / grid.size
            continue
        shell = Shell(theta, grid.spacing, jump.kernel)
        terms = _sums(shell, every[0], every[-1], chosen, len(lawns) == 1).sum(axis=1)
        total += weight * shell.normalisation * math.fsum(np.concatenate(team.share(terms)))
    return total
