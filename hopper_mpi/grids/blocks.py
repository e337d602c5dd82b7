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
from hopper_mpi.support.triples import dot, minus, plus, row
from hopper_mpi.support.vectors import BLOCK, Lanes, count_bits, emitting, lowest_bit

#: Irrational, so that no simple coordinate falls halfway between two steps.
_GRAIN = math.pi * 1e6
#: More than float32 rounds a distance by.
_ROUNDING = 2e-6


class Blocks(NamedTuple):
    """Points in runs of BLOCK. A ball is a centre and a radius, so balls have shape (count, 4)."""

    points: np.ndarray  # (N, 3); the last block may be short
    balls: np.ndarray  # one around each block
    #: The same balls in groups of BLOCK, in float32: shape (groups, 4, BLOCK).
    groups: np.ndarray
    #: And a ball around each group, grouped in the same way.
    regions: np.ndarray
    #: The least and the greatest z in each region, which is a belt: shape (regions, 2). On
    #: millions of sites, skipping belts makes a search for near blocks three times as fast.
    belts: np.ndarray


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
        x, y = np.rint(points.take(band, axis=0)[:, :2].T * _GRAIN, order="C")
        turn = np.where(y < 0, -1, 1) * (1 - x / np.maximum(np.abs(x) + np.abs(y), 1))
        band[:] = band[np.argsort(turn, kind="stable")]
    return order


def compact_order(grid: Grid) -> np.ndarray:
    return grid.derived("order", lambda: block_order(grid.points, grid.spacing))


@compiled()
def _enclose(members: np.ndarray, balls: np.ndarray, groups: np.ndarray) -> None:
    """Put a ball around each run of BLOCK points, or of as many balls."""
    for index in range(len(balls)):
        run = members[index * BLOCK : (index + 1) * BLOCK]
        total = (0.0, 0.0, 0.0)
        for i in range(len(run)):
            total = plus(total, row(run, i, 0))
        centre = (total[0] / len(run), total[1] / len(run), total[2] / len(run))
        square = widest = 0.0
        for i in range(len(run)):
            offset = minus(row(run, i, 0), centre)
            square = max(square, dot(offset, offset))
            widest = max(widest, run[i, 3] if run.shape[1] > 3 else 0.0)
        radius = math.sqrt(square) + widest + _ROUNDING
        for k, value in enumerate((*centre, radius)):
            balls[index, k] = groups[index // BLOCK, k, index % BLOCK] = value


def _balls_around(members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = -(-len(members) // BLOCK)
    groups = np.full((-(-count // BLOCK), 4, BLOCK), np.nan, np.float32)  # which meets nothing
    _enclose(members, balls := np.empty((count, 4)), groups)
    return balls, groups


def make_blocks(points: np.ndarray) -> Blocks:
    """Blocks of points that are already in a compact order."""
    points = np.require(points, np.float64, ["C", "W"])
    balls, groups = _balls_around(points)
    z = balls[:, 2]
    radii = balls[:, 3]
    firsts = np.arange(0, len(balls), BLOCK * BLOCK)
    belts = np.minimum.reduceat(z - radii, firsts), np.maximum.reduceat(z + radii, firsts)
    return Blocks(points, balls, groups, _balls_around(balls)[1], np.stack(belts, axis=1))


@intrinsic
def meeting(_: Any, groups: Any, group: Any, point: Any, band: Any) -> Any:
    """A bit for each ball of the group that reaches between two distances of the point."""

    def emit(lanes: Lanes, builder: Any, *arguments: Any) -> Any:
        groups, group, point, band = arguments
        *centres, radius = lanes.rows(groups, group, 4)
        inner, outer = lanes.spread_each(band)
        gaps = lanes.squared_chords(centres, lanes.spread_each(point))
        least = builder.fsub(inner, radius)
        most = builder.fadd(outer, radius)
        beyond = builder.fcmp_ordered(">=", gaps, builder.fmul(least, lanes.call("fabs", least)))
        within = builder.fcmp_ordered("<=", gaps, builder.fmul(most, most))
        return lanes.bits(builder.and_(beyond, within))

    return types.uint64(groups, types.uint64, point, band), emitting(emit)


@compiled()
def blocks_in_shell(
    blocks: Blocks, centre: tuple, inner: float, outer: float, found: np.ndarray
) -> int:
    """List the blocks that may hold a point between two distances of the centre. Return how many.

    With no room in `found`, it only counts them.
    """
    x, y, z = centre
    point = (np.float32(x), np.float32(y), np.float32(z))
    one = np.uint64(1)
    count = np.uint64(0)
    band = (np.float32(inner), np.float32(outer))
    size = np.uint64(BLOCK)
    for region in range(np.uint64(len(blocks.regions))):
        if z + outer < blocks.belts[region, 0] or z - outer > blocks.belts[region, 1]:
            continue
        near = meeting(blocks.regions, region, point, band)
        while near:
            group = region * size + lowest_bit(near)
            near &= near - one
            mask = meeting(blocks.groups, group, point, band)
            if not len(found):
                count += count_bits(mask)
                mask = np.uint64(0)
            while mask:
                found[count] = group * size + lowest_bit(mask)
                count += one
                mask &= mask - one
    return int(np.int64(count))


@compiled()
def _nearest(
    sites: Blocks, queries: Blocks, reach: float, found: np.ndarray, nearest: np.ndarray
) -> None:
    for block, ball in enumerate(queries.balls):
        count = blocks_in_shell(sites, row(queries.balls, block, 0), 0.0, ball[3] + reach, found)
        for i in range(block * BLOCK, min((block + 1) * BLOCK, len(nearest))):
            point = row(queries.points, i, 0)
            best = -2.0
            nearest[i] = 0
            for other in found[:count]:
                for j in range(other * BLOCK, min((other + 1) * BLOCK, len(sites.points))):
                    cosine = dot(point, row(sites.points, j, 0))
                    if cosine > best:
                        best = cosine
                        nearest[i] = j


def nearest_sites(grid: Grid, points: np.ndarray) -> np.ndarray:
    """The grid's site nearest to each point. Fast when the points are in a compact order."""
    order = compact_order(grid)
    sites = make_blocks(grid.points[order])
    nearest = np.empty(len(points), np.int32)
    # No grid has a hole wider than this: see `checks`.
    reach = 1.5 * grid.spacing
    _nearest(sites, make_blocks(points), reach, np.empty(len(sites.balls), np.int32), nearest)
    return order[nearest].astype(np.int32)
