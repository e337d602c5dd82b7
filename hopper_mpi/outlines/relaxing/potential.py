"""The potential u(x): the mean colour of the places where a jump of angle θ from x lands.

The lawn, on which the grasshopper must land, has the colour 1, and the rest of the sphere has −1.
Jumps from x land on a circle of radius θ. If a total azimuth Φ of that circle is on the lawn, then

    u(x) = Φ/π − 1.

So u needs only the points where the circle crosses the lawn's edge. On the edge, u is the gradient
of the chance of success, which `ascent.py` follows. This is the inner loop of relaxing an outline.
`outline_potential` in tests/twins.py computes the same in plain NumPy.

The edge is made of great-circle arcs, called sides. `Sides.arcs` has a row for each, with its
start, stop, heading (unit tangent at the start) and length. `Sides` also groups them into runs of
consecutive sides, with bounding balls. Points are taken in blocks of BLOCK, one in each lane of a
vector register.

A jump is a mix of one or more angles, held as (θ, weight) in `jump.terms`. `jump.radius` is the
distance of θ from 0 or π, whichever is nearer. `row(table, i, column)` reads a vector from three
columns of row i. In `_suspects`, `builder` is llvmlite's IR builder, and `lanes` wraps it with
operations on whole vectors: `spread` copies a scalar into every lane.

An outline is a polygon for the lawn's edge, and to relax it is to optimise it locally.
`sides.bulge` is the furthest that a side strays from its straight chord.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from hopper_mpi.grids.blocks import blocks_in_shell
from hopper_mpi.model.jump import Jump
from hopper_mpi.outlines.crossings import contains
from hopper_mpi.outlines.outline import GENERIC, unit
from hopper_mpi.outlines.sides import HEADING, LENGTH, START, STOP, Sides
from hopper_mpi.support.compiled import compiled, inlined
from hopper_mpi.support.team import ALONE, Team
from hopper_mpi.support.triples import dot, minus, row
from hopper_mpi.support.vectors import BLOCK, FLOATS, INTS, Lanes, emitting, lowest_bit

#: The least radius of a circle, in radians, unless the jump's own finest scale is less. A jump of 0
#: or π has a potential that steps at the edge, which no smooth optimiser can follow.
_LEAST_RADIUS = 0.004
#: The fewest points that an MPI rank is given. Fewer are not worth a message.
_LEAST_SHARE = 64 * BLOCK
#: An upper bound on the error of a dot product of unit vectors in float32.
_ROUNDING = 6e-7
#: Stands for u, which lies in [−1, 1], at a point whose circle crosses no side.
_NO_CROSSING = 2.0

# Columns of the scratch table `circles`, which has a row for each point of a block. The first three
# hold the point itself.

#: The first of three columns of a unit tangent at the point, from which azimuths are measured.
_EAST = 3
#: The same for the tangent at an azimuth of π/2.
_NORTH = 6
#: The real part of the running product over the crossings, which ends as exp(iΦ).
_REAL = 9
#: Its imaginary part.
_IMAGINARY = 10
#: 1 once any side has crossed the circle, and otherwise 0.
_CROSSED = 11


@intrinsic
def _suspects(_: Any, centres: Any, corners: Any, run: Any, levels: Any, masks: Any) -> Any:
    """Find which sides of one run may cross each of BLOCK circles, by vector instructions.

    A side is ruled out for a circle if both its ends are surely inside, or both surely outside.
    Returns a uint64 with a bit for each circle (lane) that has any side left.

    Args:
        centres: The circles' centres, float32 of shape (3, BLOCK).
        corners: The corners of all runs, float32 of shape (runs × BLOCK, 3).
        run: The run's index, and a mask with a bit for each side that it has.
        levels: (high, low). A corner is surely inside if its dot product with the centre is above
            `high`, and surely outside if that is below `low`.
        masks: Output, uint32 of shape (BLOCK,). Bit n of a lane is set if side n of the run may
            cross that lane's circle.
    """

    def emit(lanes: Lanes, builder: Any, *arguments: Any) -> Any:
        centres, corners, (index, sides), levels, masks = arguments
        word = Lanes.WORD
        points = lanes.rows(centres, word(0), 3)
        high, low = lanes.spread_each(levels)
        inside = outside = INTS(None)  # a bit for each corner
        for n in range(BLOCK):
            place = builder.add(builder.mul(index, word(BLOCK)), word(n))
            corner = lanes.spread_each(lanes.rows(corners, place, 3, FLOATS.element))
            dots = lanes.dot(points, corner)
            is_inside = builder.fcmp_ordered(">", dots, high)
            is_outside = builder.fcmp_ordered("<", dots, low)
            inside = builder.select(is_inside, builder.or_(inside, INTS(1 << n)), inside)
            outside = builder.select(is_outside, builder.or_(outside, INTS(1 << n)), outside)
        unsure = lanes.spread(builder.trunc(sides, INTS.element))
        for bits in (inside, outside):  # side n joins corners n and n + 1
            both = builder.and_(bits, builder.lshr(bits, INTS(1)))
            unsure = builder.and_(unsure, builder.not_(both))
        builder.store(unsure, lanes.pointer(masks, word(0), INTS), align=4)
        return lanes.bits(builder.icmp_signed("!=", unsure, INTS(None)))

    return types.uint64(centres, corners, run, levels, masks), emitting(emit)


@inlined
def _cross(
    arcs: np.ndarray, i: int, circles: np.ndarray, n: int, cosine: float, scale: float
) -> None:
    """Multiply the running product of circle n by exp(±iφ) for each place where side i crosses it.

    φ is the crossing's azimuth about the circle's centre. The sign is + where the side enters the
    circle, and − where it leaves. The lawn is on the left of each side, so these signed azimuths
    add up to Φ, modulo 2π. Multiplying complex numbers takes that sum with a single arctangent at
    the end.

    Args:
        arcs, i: The table of sides, and the side's row.
        circles, n: The scratch table, and the circle's row, which is updated in place.
        cosine: The cosine of the circle's radius, which is at most π/2.
        scale: 1 / sin(radius), which gives each factor a modulus of 1.
    """
    point = row(circles, n, 0)
    # At s along the side, the dot product with the point is before·cos s + rise·sin s.
    before = dot(row(arcs, i, START), point)
    after = dot(row(arcs, i, STOP), point)
    rise = dot(row(arcs, i, HEADING), point)
    size = before * before + rise * rise
    count = 1
    turn = math.copysign(1.0, after - before)
    if (before <= cosine) == (after <= cosine):  # it may dip into the circle and out again
        is_grazing = before <= cosine and size > cosine * cosine
        count = 2 if is_grazing and 0 < rise < before * arcs[i, LENGTH] else 0
        turn = 1.0
    for _ in range(count):
        half = turn * math.sqrt(max(size - cosine * cosine, 0.0))
        c, s = cosine * before + half * rise, cosine * rise - half * before
        # Not `blend`, which rounds differently under fastmath: relaxing magnifies the last bit.
        crossing = (
            c * arcs[i, START] + s * arcs[i, HEADING],
            c * arcs[i, START + 1] + s * arcs[i, HEADING + 1],
            c * arcs[i, START + 2] + s * arcs[i, HEADING + 2],
        )
        east = dot(row(circles, n, _EAST), crossing) * (scale / size)
        north = dot(row(circles, n, _NORTH), crossing) * (scale / size) * turn
        real, imaginary = circles[n, _REAL], circles[n, _IMAGINARY]
        circles[n, _REAL] = real * east - imaginary * north
        circles[n, _IMAGINARY] = real * north + imaginary * east
        circles[n, _CROSSED] = 1.0
        turn = -1.0


@compiled(fastmath=True)
def _potentials(
    sides: Sides, points: np.ndarray, radius: float, scratch: tuple, values: np.ndarray
) -> None:
    """Overwrite `values` with u at each point, or `_NO_CROSSING` if its circle crosses no side.

    For each block of points, bounding balls rule out most runs, and `_suspects` rules out most of
    the remaining sides in float32. `_cross` then solves for the crossings in float64.

    Args:
        sides: The lawn's edge.
        points: The circles' centres, shape (n, 3). It is fast if neighbours are close.
        radius: The circles' radius in radians, at most π/2.
        scratch: (found, masks, centres, circles), as `_potential` makes them. All are overwritten.
            `found` takes the indices of the runs that are near.
        values: Output, shape (n,).
    """
    found, masks, centres, circles = scratch
    chord = 2 * math.sin(radius / 2)
    cosine = math.cos(radius)
    scale = 1 / math.sin(radius)
    levels = np.float32(cosine + _ROUNDING), np.float32(cosine - sides.bulge - _ROUNDING)
    for first in range(0, len(points), BLOCK):
        size = min(BLOCK, len(points) - first)
        reach = 0.0
        centre = row(points, np.uint64(first + size // 2), 0)
        for n in range(BLOCK):
            x, y, z = row(points, np.uint64(first + min(n, size - 1)), 0)
            # Two unit vectors across the point, with no branch (Duff et al. 2017).
            sign = math.copysign(1.0, z)
            k = -1 / (sign + z)
            east = 1 + sign * x * x * k, sign * x * y * k, -sign * x
            fresh = (x, y, z, *east, x * y * k, sign + y * y * k, -y, 1.0, 0.0, 0.0)
            for column in range(len(fresh)):
                circles[n, column] = fresh[column]
            centres[0, n], centres[1, n], centres[2, n] = x, y, z
            offset = minus((x, y, z), centre)
            reach = max(reach, dot(offset, offset))
        reach = math.sqrt(reach) + sides.bulge
        near = blocks_in_shell(sides.blocks, centre, chord - reach, chord + reach, found)
        for run in found[:near]:
            side = np.uint64(sides.runs[run, 0])
            bits = (1 << sides.runs[run, 1] - sides.runs[run, 0]) - 1
            crossed = _suspects(centres, sides.corners, (run, bits), levels, masks)
            while crossed:
                lane = lowest_bit(crossed)
                crossed &= crossed - np.uint64(1)
                mask = np.uint64(masks[lane])
                while mask:
                    _cross(sides.arcs, side + lowest_bit(mask), circles, lane, cosine, scale)
                    mask &= mask - np.uint64(1)
        for n in range(size):
            angle = math.atan2(-circles[n, _IMAGINARY], -circles[n, _REAL])
            values[first + n] = angle / math.pi if circles[n, _CROSSED] else _NO_CROSSING


def _potential(sides: Sides, jump: Jump, points: np.ndarray) -> np.ndarray:
    """Return Σ weight × u over the jump's angles, at `points` of shape (n, 3), on one process.

    A circle of radius θ > π/2 is taken as the circle of radius π − θ about the antipode. `sides` is
    the lawn's edge. The radius is kept from 0 for the reason given at `_LEAST_RADIUS`.
    """
    total = np.zeros(len(points))
    values = np.empty(len(points))
    scratch = (
        np.empty(len(sides.runs), np.int64),
        np.empty(BLOCK, np.uint32),
        np.empty((3, BLOCK), np.float32),
        np.empty((BLOCK, _CROSSED + 1)),
    )
    for theta, weight in jump.terms:
        centres = points if theta <= math.pi / 2 else -points
        radius = max(min(theta, math.pi - theta), min(_LEAST_RADIUS, jump.radius))
        _potentials(sides, centres, radius, scratch, values)
        # A circle that crosses no side is all of one colour, so one landing gives its potential.
        if len(uncrossed := np.flatnonzero(values == _NO_CROSSING)):
            aside = unit(np.cross(centres[uncrossed], GENERIC))
            landings = math.cos(radius) * centres[uncrossed] + math.sin(radius) * aside
            values[uncrossed] = np.where(contains(sides, landings), 1, -1)
        total += weight * values
    return total


def potential(sides: Sides, points: np.ndarray, jump: Jump, team: Team = ALONE) -> np.ndarray:
    """Return Σ weight × u over the jump's angles, at `points` of shape (n, 3).

    It is fast if the points follow a curve. The MPI ranks of `team` share them in whole blocks, so
    the result does not depend on the count of ranks.
    """
    if len(points) < 2 * _LEAST_SHARE:
        return _potential(sides, jump, points)
    length = max(_LEAST_SHARE, BLOCK * math.ceil(len(points) / BLOCK / team.size))
    parts = np.split(points, range(length, len(points), length))
    return np.concatenate(team.map(partial(_potential, sides, jump), parts))
