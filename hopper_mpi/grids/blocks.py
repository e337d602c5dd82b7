"""Sites in compact blocks, so that a search for distant neighbours skips whole blocks.

This is the cluster-pair scheme of molecular dynamics codes (Páll and Hess 2013).
"""

import math
from typing import NamedTuple

import numpy as np

from hopper_mpi.compiled import compiled
from hopper_mpi.grids.grid import Grid

BLOCK = 16
_GROUP = 8
#: Irrational, so that no simple coordinate falls halfway between two steps.
_GRAIN = math.pi * 1e6


class Blocks(NamedTuple):
    """Points in runs of BLOCK. A ball is a centre and a radius, so balls have shape (count, 4)."""

    points: np.ndarray  # (N, 3); the last block may be short
    balls: np.ndarray  # one around each block
    groups: np.ndarray  # one around each run of _GROUP blocks
    floors: np.ndarray  # the lowest z in any group up to this one
    ceilings: np.ndarray  # the highest z in any group from this one on


def block_order(points: np.ndarray, h: float) -> np.ndarray:
    """An order in which runs of BLOCK sites are nearly square: by latitude band, then azimuth.

    Sites on one ring or meridian tie up to rounding, which differs between CPUs. So this rounds
    far more coarsely itself, and then uses only arithmetic that is the same everywhere.
    """
    depth = np.rint(points[:, 2] * -_GRAIN).astype(np.int32)
    order = np.argsort(depth, kind="stable").astype(np.int32)
    side = math.sqrt(BLOCK) * h
    limits = np.rint(np.cos(np.arange(side, math.pi, side)) * -_GRAIN).astype(np.int32)
    edges = np.round(np.searchsorted(depth[order], limits) / BLOCK).astype(int) * BLOCK
    for band in np.split(order, edges):
        x, y = np.rint(points[band, :2] * _GRAIN).T
        turn = np.where(y < 0, -1, 1) * (1 - x / np.maximum(np.abs(x) + np.abs(y), 1))
        band[:] = band[np.argsort(turn, kind="stable")]
    return order


def compact_order(grid: Grid) -> np.ndarray:
    return grid.derived("order", lambda: block_order(grid.points, grid.spacing))


@compiled()
def _enclose(points: np.ndarray, run: int, balls: np.ndarray) -> None:
    for index in range(len(balls)):
        first, last = index * run, min((index + 1) * run, len(points))
        x = y = z = radius = 0.0
        for i in range(first, last):
            x, y, z = x + points[i, 0], y + points[i, 1], z + points[i, 2]
        x, y, z = x / (last - first), y / (last - first), z / (last - first)
        for i in range(first, last):
            gap = (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2 + (points[i, 2] - z) ** 2
            radius = max(radius, gap)
        balls[index, 0], balls[index, 1], balls[index, 2] = x, y, z
        balls[index, 3] = math.sqrt(radius) + 1e-6


def make_blocks(points: np.ndarray) -> Blocks:
    """Blocks of points that are already in a compact order."""
    points = np.require(points, np.float64, ["C", "W"])
    levels = []
    for run in (BLOCK, BLOCK * _GROUP):
        levels.append(np.empty((-(-len(points) // run), 4)))
        _enclose(points, run, levels[-1])
    z, radius = levels[1][:, 2], levels[1][:, 3]
    ceilings = np.maximum.accumulate((z + radius)[::-1])[::-1].copy()
    return Blocks(points, levels[0], levels[1], np.minimum.accumulate(z - radius), ceilings)


@compiled()
def _count_above(falling: np.ndarray, limit: float) -> int:
    low, high = 0, len(falling)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if falling[middle] > limit else (low, middle)
    return low


@compiled()
def _meets(
    balls: np.ndarray, index: int, x: float, y: float, z: float, inner: float, outer: float
) -> bool:
    gap = (balls[index, 0] - x) ** 2 + (balls[index, 1] - y) ** 2 + (balls[index, 2] - z) ** 2
    return max(inner - balls[index, 3], 0.0) ** 2 <= gap <= (outer + balls[index, 3]) ** 2


@compiled()
def blocks_in_shell(
    blocks: Blocks, x: float, y: float, z: float, inner: float, outer: float, found: np.ndarray
) -> int:
    """List the blocks that may hold a point between two distances of (x, y, z). Return how many."""
    count, first = 0, _count_above(blocks.floors, z + outer)
    for group in range(first, _count_above(blocks.ceilings, z - outer)):
        if _meets(blocks.groups, group, x, y, z, inner, outer):
            for block in range(group * _GROUP, min((group + 1) * _GROUP, len(blocks.balls))):
                found[count] = block
                count += _meets(blocks.balls, block, x, y, z, inner, outer)
    return count


@compiled()
def _nearest(
    sites: Blocks, queries: Blocks, reach: float, found: np.ndarray, nearest: np.ndarray
) -> None:
    for block in range(len(queries.balls)):
        ball = queries.balls[block]
        count = blocks_in_shell(sites, ball[0], ball[1], ball[2], 0.0, ball[3] + reach, found)
        for i in range(block * BLOCK, min((block + 1) * BLOCK, len(nearest))):
            x, y, z = queries.points[i, 0], queries.points[i, 1], queries.points[i, 2]
            best, nearest[i] = -2.0, 0
            for other in found[:count]:
                for j in range(other * BLOCK, min((other + 1) * BLOCK, len(sites.points))):
                    dot = x * sites.points[j, 0] + y * sites.points[j, 1] + z * sites.points[j, 2]
                    if dot > best:
                        best, nearest[i] = dot, j


def nearest_sites(grid: Grid, points: np.ndarray) -> np.ndarray:
    """The grid's site nearest to each point. Fast when the points are in a compact order."""
    order = compact_order(grid)
    sites = make_blocks(grid.points[order])
    nearest = np.empty(len(points), np.int32)
    # No grid has a hole wider than this: see `checks`.
    reach = 1.5 * grid.spacing
    _nearest(sites, make_blocks(points), reach, np.empty(len(sites.balls), np.int32), nearest)
    return order[nearest].astype(np.int32)
