"""The potential u(x): the mean colour, ±1, of the places where a jump from x lands.

It needs only the points where the jump's circle crosses the outline.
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

#: A jump of 0 or π has a potential that steps, which no smooth optimiser can follow.
_LEAST_RADIUS = 0.004
#: Fewer points than this are not worth a message between ranks.
_LEAST_SHARE = 64 * BLOCK
#: More than a dot product of unit vectors can be wrong by in float32.
_ROUNDING = 6e-7
#: Columns of a point's row, after the point: its frame, its product so far, and whether it has any.
_EAST, _NORTH, _REAL, _IMAGINARY, _CROSSED = 3, 6, 9, 10, 11


@intrinsic
def _suspects(_: Any, centres: Any, corners: Any, run: Any, levels: Any, masks: Any) -> Any:
    """Give each lane's mask a bit for each side of a run that may cross its circle: unless both
    ends' dot products are above the first level, or below the second. Return the lanes with any.

    `centres` is float32, of shape (3, BLOCK). `run` is an index, and a bit for each of its sides.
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
        for bits in (inside, outside):
            both = builder.and_(bits, builder.lshr(bits, INTS(1)))
            unsure = builder.and_(unsure, builder.not_(both))
        builder.store(unsure, lanes.pointer(masks, word(0), INTS), align=4)
        return lanes.bits(builder.icmp_signed("!=", unsure, INTS(None)))

    return types.uint64(centres, corners, run, levels, masks), emitting(emit)


@inlined
def _cross(
    arcs: np.ndarray, i: int, circles: np.ndarray, n: int, cosine: float, scale: float
) -> None:
    """Take in the places where side i crosses the circle of point n.

    The arcs on the lawn sum to the exits' azimuths less the entries', modulo 2π. Multiplying their
    directions as complex numbers takes that sum with a single arctangent.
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
    """u at each point, or 2 if its circle crosses nothing.

    For a block of points at once, single precision rules out the sides that cannot cross.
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
            values[first + n] = angle / math.pi if circles[n, _CROSSED] else 2.0


def _potential(sides: Sides, jump: Jump, points: np.ndarray) -> np.ndarray:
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
        if len(uncrossed := np.flatnonzero(values == 2)):  # any one landing gives their colour
            aside = unit(np.cross(centres[uncrossed], GENERIC))
            landings = math.cos(radius) * centres[uncrossed] + math.sin(radius) * aside
            values[uncrossed] = np.where(contains(sides, landings), 1, -1)
        total += weight * values
    return total


def potential(sides: Sides, points: np.ndarray, jump: Jump, team: Team = ALONE) -> np.ndarray:
    """Σ weight × u at each point. Fast if the points follow a curve."""
    if len(points) < 2 * _LEAST_SHARE:
        return _potential(sides, jump, points)
    length = max(_LEAST_SHARE, BLOCK * math.ceil(len(points) / BLOCK / team.size))
    parts = np.split(points, range(length, len(points), length))
    return np.concatenate(team.map(partial(_potential, sides, jump), parts))
