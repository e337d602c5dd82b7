"""Sites in compact blocks, so that a search for distant neighbours skips whole blocks.

This is the cluster-pair scheme of molecular dynamics codes (Páll and Hess 2013).
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from hopper_mpi.grids.grid import Grid
from hopper_mpi.support.compiled import compiled
from hopper_mpi.support.vectors import BLOCK, FLOATS, Lanes, count_bits, lowest_bit

#: Irrational, so that no simple coordinate falls halfway between two steps.
_GRAIN = math.pi * 1e6


class Blocks(NamedTuple):
    """Points in runs of BLOCK. A ball is a centre and a radius, so balls have shape (count, 4)."""

    points: np.ndarray  # (N, 3); the last block may be short
    balls: np.ndarray  # one around each block
    centres: np.ndarray  # the same balls in groups, in float32: shape (groups, 3, BLOCK)
    radii: np.ndarray  # (groups, BLOCK)
    lowest: np.ndarray  # the lowest z in any group up to this one
    highest: np.ndarray  # the highest z in any group from this one on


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
def _enclose(points: np.ndarray, balls: np.ndarray) -> None:
    for index in range(len(balls)):
        first, last = index * BLOCK, min((index + 1) * BLOCK, len(points))
        x = y = z = radius = 0.0
        for i in range(first, last):
            x, y, z = x + points[i, 0], y + points[i, 1], z + points[i, 2]
        x, y, z = x / (last - first), y / (last - first), z / (last - first)
        for i in range(first, last):
            gap = (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2 + (points[i, 2] - z) ** 2
            radius = max(radius, gap)
        balls[index, 0], balls[index, 1], balls[index, 2] = x, y, z
        balls[index, 3] = math.sqrt(radius) + 2e-6  # more than float32 rounds by


@compiled()
def _group(blocks: Blocks) -> None:
    balls, low, high = blocks.balls, math.inf, -math.inf
    for n in range(len(balls)):
        for k in range(3):
            blocks.centres[n // BLOCK, k, n % BLOCK] = balls[n, k]
        blocks.radii[n // BLOCK, n % BLOCK] = balls[n, 3]
        blocks.lowest[n // BLOCK] = low = min(low, balls[n, 2] - balls[n, 3])
    for n in range(len(balls) - 1, -1, -1):
        blocks.highest[n // BLOCK] = high = max(high, balls[n, 2] + balls[n, 3])


def make_blocks(points: np.ndarray) -> Blocks:
    """Blocks of points that are already in a compact order."""
    points = np.require(points, np.float64, ["C", "W"])
    count = -(-len(points) // BLOCK)
    groups = -(-count // BLOCK)
    shapes = (groups, 3, BLOCK), (groups, BLOCK)
    centres, radii = (np.full(shape, np.nan, np.float32) for shape in shapes)  # which meets nothing
    blocks = Blocks(points, np.empty((count, 4)), centres, radii, *np.empty((2, groups)))
    _enclose(points, blocks.balls)
    _group(blocks)
    return blocks


@compiled()
def _count_above(falling: np.ndarray, limit: float) -> int:
    low, high = 0, len(falling)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if falling[middle] > limit else (low, middle)
    return low


@intrinsic
def _meeting(_: Any, centres: Any, radii: Any, group: Any, point: Any, band: Any) -> Any:
    """A bit for each ball of the group that reaches between two distances of the point."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = Lanes(context, builder, signature, arguments)
        gaps, (inner, outer) = lanes.squared_chords(arguments[2], lanes.unpack(3)), lanes.unpack(4)
        radius = builder.load(lanes.pointer(1, arguments[2], FLOATS), align=4)
        least, most = builder.fsub(inner, radius), builder.fadd(outer, radius)
        beyond = builder.fcmp_ordered(">=", gaps, builder.fmul(least, lanes.call("fabs", least)))
        return lanes.bits(
            builder.and_(beyond, builder.fcmp_ordered("<=", gaps, builder.fmul(most, most)))
        )

    return types.uint64(centres, radii, types.int64, point, band), emit


@compiled()
def blocks_in_shell(
    blocks: Blocks, x: float, y: float, z: float, inner: float, outer: float, found: np.ndarray
) -> int:
    """List the blocks that may hold a point between two distances of (x, y, z). Return how many.

    With no room in `found`, it only counts them.
    """
    point = (np.float32(x), np.float32(y), np.float32(z))
    count, band = np.uint64(0), (np.float32(inner), np.float32(outer))
    for group in range(
        _count_above(blocks.lowest, z + outer), _count_above(blocks.highest, z - outer)
    ):
        mask = _meeting(blocks.centres, blocks.radii, group, point, band)
        if not len(found):
            count, mask = count + count_bits(mask), np.uint64(0)
        while mask:
            found[count] = group * BLOCK + np.int64(lowest_bit(mask))
            count, mask = count + np.uint64(1), mask & (mask - np.uint64(1))
    return int(np.int64(count))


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
