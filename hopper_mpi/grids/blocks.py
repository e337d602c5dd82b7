"""Sites in compact blocks, so that a search for sites at a given distance skips whole blocks.

This is the cluster-pair scheme of molecular dynamics codes (Páll and Hess 2013). The sites, which
are points on the unit sphere, are ordered so that each run of BLOCK lies close together. Such a run
is a *block*, BLOCK blocks are a *group*, and BLOCK groups are a *region*. Each block and group has
a bounding ball, and one vector operation tests BLOCK balls.

The sum for a lawn's success probability and the Monte Carlo sweeps use this to find the sites on
which a jump can land. Distances are chords: straight lines in three dimensions.

A lawn is the region on which the grasshopper must land. BLOCK is 16, the number of lanes in a
vector, and a `Grid` is a set of near-uniform sites, `spacing` radians apart. A jump is its move, by
a fixed angle in any direction.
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

#: `block_order` multiplies coordinates by this, and rounds them to integers. It is irrational, so
#: that no simple coordinate falls halfway between two integers.
_STEPS_PER_UNIT = math.pi * 1e6
#: The margin added to each ball's radius. It exceeds float32's rounding error in a distance.
_ROUNDING = 2e-6
#: The column of a ball that holds its radius, after the x, y and z of its centre.
RADIUS = 3
#: The column of `Blocks.belts` that holds a region's least z.
_LEAST_Z = 0
#: The column that holds its greatest z.
_GREATEST_Z = 1


class Blocks(NamedTuple):
    """Points in runs of BLOCK, with their bounding balls. A ball is (x, y, z, radius)."""

    points: np.ndarray  # (N, 3); the last block may be short
    balls: np.ndarray  # one around each block
    #: The same balls in groups of BLOCK, in float32: shape (groups, 4, BLOCK).
    groups: np.ndarray
    #: A ball around each group, in runs of BLOCK too: shape (regions, 4, BLOCK).
    regions: np.ndarray
    #: The least and the greatest z in each region, which is a belt: shape (regions, 2). On
    #: millions of sites, skipping belts makes a search for near blocks three times as fast.
    belts: np.ndarray


def block_order(points: np.ndarray, h: float) -> np.ndarray:
    """Return a permutation of `points`, shape (N, 3), in which runs of BLOCK are nearly square.

    It sorts by band of latitude, and then by azimuth. `h` is the points' spacing, in radians.

    Sites on one ring or meridian tie up to rounding, which differs between CPUs. So coordinates are
    first rounded far more coarsely, and the later arithmetic is the same everywhere.
    """
    depth = np.rint(points[:, 2] * -_STEPS_PER_UNIT).astype(np.int32)
    order = np.argsort(depth, kind="stable").astype(np.int32)
    side = math.sqrt(BLOCK) * h
    limits = np.rint(np.cos(np.arange(side, math.pi, side)) * -_STEPS_PER_UNIT).astype(np.int32)
    edges = np.round(np.searchsorted(depth[order], limits) / BLOCK).astype(int) * BLOCK
    for band in np.split(order, edges):
        x, y = np.rint(points.take(band, axis=0)[:, :2].T * _STEPS_PER_UNIT, order="C")
        # This rises with the azimuth, as arctan2 does, but is the same on every CPU.
        pseudo_azimuth = np.where(y < 0, -1, 1) * (1 - x / np.maximum(np.abs(x) + np.abs(y), 1))
        band[:] = band[np.argsort(pseudo_azimuth, kind="stable")]
    return order


def compact_order(grid: Grid) -> np.ndarray:
    """Return the `block_order` of a grid's sites, which is cached on the grid."""
    return grid.derived("order", lambda: block_order(grid.points, grid.spacing))


@compiled()
def _enclose(members: np.ndarray, balls: np.ndarray, groups: np.ndarray) -> None:
    """Compute a bounding ball for each run of BLOCK `members`: points (n, 3), or balls (n, 4).

    Overwrites `balls`, shape (runs, 4), and stores the same values in `groups`, shape (⌈runs /
    BLOCK⌉, 4, BLOCK). Each centre is the mean of its members' centres.
    """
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
            widest = max(widest, run[i, RADIUS] if run.shape[1] > RADIUS else 0.0)
        radius = math.sqrt(square) + widest + _ROUNDING
        for k, value in enumerate((*centre, radius)):
            balls[index, k] = groups[index // BLOCK, k, index % BLOCK] = value


def _balls_around(members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a ball around each run of BLOCK points or balls, in the two layouts of `_enclose`."""
    count = -(-len(members) // BLOCK)
    # The last group is padded with NaN, which fails every comparison in `meeting`.
    groups = np.full((-(-count // BLOCK), 4, BLOCK), np.nan, np.float32)
    _enclose(members, balls := np.empty((count, 4)), groups)
    return balls, groups


def make_blocks(points: np.ndarray) -> Blocks:
    """Return the blocks of `points`, shape (N, 3), which should already be in `block_order`."""
    points = np.require(points, np.float64, ["C", "W"])
    balls, groups = _balls_around(points)
    z = balls[:, 2]
    radii = balls[:, RADIUS]
    firsts = np.arange(0, len(balls), BLOCK * BLOCK)
    belts = np.minimum.reduceat(z - radii, firsts), np.maximum.reduceat(z + radii, firsts)
    return Blocks(points, balls, groups, _balls_around(balls)[1], np.stack(belts, axis=1))


@intrinsic
def meeting(_: Any, groups: Any, group: Any, point: Any, band: Any) -> Any:
    """Return a mask with bit k set if ball k of `groups[group]` reaches into a spherical shell.

    `groups` is float32, shape (n, 4, BLOCK). The shell is centred on `point`, (x, y, z), and `band`
    is its (inner, outer) radius, all in float32. A ball at the distance d reaches into it if inner
    − radius ≤ d ≤ outer + radius.
    """

    def emit(lanes: Lanes, builder: Any, *arguments: Any) -> Any:
        """Emit LLVM code that tests all BLOCK balls at once, comparing squared distances."""
        groups, group, point, band = arguments
        *centres, radius = lanes.rows(groups, group, 4)
        inner, outer = lanes.spread_each(band)
        gaps = lanes.squared_chords(centres, lanes.spread_each(point))
        least = builder.fsub(inner, radius)
        most = builder.fadd(outer, radius)
        # least·|least| keeps the sign, so a negative lower limit always passes.
        beyond = builder.fcmp_ordered(">=", gaps, builder.fmul(least, lanes.call("fabs", least)))
        within = builder.fcmp_ordered("<=", gaps, builder.fmul(most, most))
        return lanes.bits(builder.and_(beyond, within))

    return types.uint64(groups, types.uint64, point, band), emitting(emit)


@compiled()
def blocks_in_shell(
    blocks: Blocks, centre: tuple, inner: float, outer: float, found: np.ndarray
) -> int:
    """Count the blocks that may hold a point between `inner` and `outer` away from `centre`.

    `centre` is (x, y, z). The blocks' numbers overwrite the start of `found`, in rising order.
    `found` must have an entry for every block, or else be empty, in which case blocks are only
    counted.
    """
    x, y, z = centre
    point = (np.float32(x), np.float32(y), np.float32(z))
    one = np.uint64(1)
    count = np.uint64(0)
    band = (np.float32(inner), np.float32(outer))
    size = np.uint64(BLOCK)
    for region in range(np.uint64(len(blocks.regions))):
        if (
            z + outer < blocks.belts[region, _LEAST_Z]
            or z - outer > blocks.belts[region, _GREATEST_Z]
        ):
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
    """Overwrite `nearest[i]` with the index in `sites` of the point nearest to query i.

    Every query must have a site within the distance `reach`. `found` is scratch, with an int32 for
    each block of `sites`.
    """
    for block, ball in enumerate(queries.balls):
        count = blocks_in_shell(
            sites, row(queries.balls, block, 0), 0.0, ball[RADIUS] + reach, found
        )
        for i in range(block * BLOCK, min((block + 1) * BLOCK, len(nearest))):
            point = row(queries.points, i, 0)
            # Start below any cosine.
            best = -2.0
            nearest[i] = 0
            for other in found[:count]:
                for j in range(other * BLOCK, min((other + 1) * BLOCK, len(sites.points))):
                    cosine = dot(point, row(sites.points, j, 0))
                    if cosine > best:
                        best = cosine
                        nearest[i] = j


def nearest_sites(grid: Grid, points: np.ndarray) -> np.ndarray:
    """Return the index of the grid's site nearest to each of the unit vectors `points`, (n, 3).

    It is fast when the points are in `block_order`. It is used to read a lawn's colour at any
    point, as when moving it to another grid.
    """
    order = compact_order(grid)
    sites = make_blocks(grid.points[order])
    nearest = np.empty(len(points), np.int32)
    # Every point is within 1.5 spacings of a site: `checks.py` refuses a grid with a larger hole.
    reach = 1.5 * grid.spacing
    _nearest(sites, make_blocks(points), reach, np.empty(len(sites.balls), np.int32), nearest)
    return order[nearest].astype(np.int32)
