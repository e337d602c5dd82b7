"""The potential u(x): the mean colour, ±1, of the places where a jump from x lands.

It needs only the points where the jump's circle crosses the outline.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from hopper_mpi.model.jump import Jump
from hopper_mpi.outlines.crossings import contains
from hopper_mpi.outlines.outline import GENERIC, cross, unit
from hopper_mpi.outlines.sides import (
    HEADING,
    LENGTH,
    START,
    STOP,
    Sides,
    along,
    leaves_near,
    scratch,
)
from hopper_mpi.support.compiled import compiled, inlined
from hopper_mpi.support.vectors import BLOCK, Lanes, lowest_bit

#: A jump of 0 or π has a potential that steps, which no smooth optimiser can follow.
_LEAST_RADIUS = 0.004
#: More than a dot product of unit vectors can be wrong by in float32.
_ROUNDING = 6e-7
#: Columns of a point's row, after the point: its frame, its product so far, and whether it has any.
_EAST, _NORTH, _REAL, _IMAGINARY, _CROSSED = 3, 6, 9, 10, 11


@intrinsic
def _sure(_: Any, lanes: Any, point: Any, levels: Any) -> Any:
    """A bit for each lane whose dot product is above the first level, and 16 bits higher, for
    each below the second. `lanes` is float32, of shape (3, BLOCK)."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        own, word = Lanes(context, builder, signature, arguments), Lanes.WORD
        dots, (high, low) = own.dot(own.rows(0, word(0), 3), own.unpack(1)), own.unpack(2)
        above, below = builder.fcmp_ordered(">", dots, high), builder.fcmp_ordered("<", dots, low)
        return builder.or_(own.bits(above), builder.shl(own.bits(below), word(BLOCK)))

    return types.uint64(lanes, point, levels), emit


@inlined
def _single(arcs: np.ndarray, i: int, column: int) -> tuple:
    x, y, z = arcs[i, column], arcs[i, column + 1], arcs[i, column + 2]
    return np.float32(x), np.float32(y), np.float32(z)


@inlined
def _cross(arcs: np.ndarray, i: int, own: np.ndarray, n: int, cosine: float, scale: float) -> None:
    """Take in the places where side i crosses the circle of point n.

    The arcs on the lawn sum to the exits' azimuths less the entries', modulo 2π. Multiplying their
    directions as complex numbers takes that sum with a single arctangent.
    """
    x, y, z = own[n, 0], own[n, 1], own[n, 2]
    before, after = along(arcs, i, START, x, y, z), along(arcs, i, STOP, x, y, z)
    rise = along(arcs, i, HEADING, x, y, z)
    size = before * before + rise * rise
    enters, leaves = (before <= cosine) & (cosine < after), (after <= cosine) & (cosine < before)
    if not (enters | leaves):  # it may dip into the circle and out again
        is_grazing = before <= cosine and size > cosine * cosine
        enters = leaves = is_grazing and 0 < rise < before * arcs[i, LENGTH]
    turn = 1.0 if enters else -1.0
    for _ in range(enters + leaves):
        half = turn * math.sqrt(max(size - cosine * cosine, 0.0))
        c, s = cosine * before + half * rise, cosine * rise - half * before
        u = c * arcs[i, START] + s * arcs[i, HEADING]
        v = c * arcs[i, START + 1] + s * arcs[i, HEADING + 1]
        w = c * arcs[i, START + 2] + s * arcs[i, HEADING + 2]
        p = along(own, n, _EAST, u, v, w) * (scale / size)
        q = along(own, n, _NORTH, u, v, w) * (scale / size) * turn
        real, imaginary = own[n, _REAL], own[n, _IMAGINARY]
        own[n, _REAL], own[n, _IMAGINARY] = real * p - imaginary * q, real * q + imaginary * p
        own[n, _CROSSED], turn = 1.0, -1.0


@compiled(fastmath=True)
def _potentials(
    sides: Sides, points: np.ndarray, radius: float, room: tuple, values: np.ndarray
) -> None:
    """u at each point, or 2 if its circle crosses nothing.

    For a block of points at once, single precision rules out the sides that cannot cross.
    """
    (found, lanes, own), arcs = room, sides.arcs
    chord, cosine, scale = 2 * math.sin(radius / 2), math.cos(radius), 1 / math.sin(radius)
    bulge = 0.0
    for i in range(len(arcs)):
        bulge = max(bulge, arcs[i, LENGTH] ** 2 / 8)
    levels = np.float32(cosine + _ROUNDING), np.float32(cosine - bulge - _ROUNDING)
    for first in range(0, len(points), BLOCK):
        block = points[first : first + BLOCK]
        for n in range(len(block)):
            x, y, z = block[n, 0], block[n, 1], block[n, 2]
            sign = math.copysign(1.0, z)
            k = -1 / (sign + z)
            east = 1 + sign * x * x * k, sign * x * y * k, -sign * x
            row = (x, y, z, *east, x * y * k, sign + y * y * k, -y, 1.0, 0.0, 0.0)
            for column in range(len(row)):
                own[n, column] = row[column]
            lanes[0, n], lanes[1, n], lanes[2, n] = x, y, z
        used = np.uint64((1 << len(block)) - 1)
        for leaf in found[: leaves_near(sides, block, chord, chord, found)]:
            after = _sure(lanes, _single(arcs, sides.links[leaf, 1], START), levels)
            for i in range(np.uint64(sides.links[leaf, 1]), np.uint64(sides.links[leaf, 2])):
                before, after = after, _sure(lanes, _single(arcs, i, STOP), levels)
                mask = used & ~(before & after | (before & after) >> np.uint64(BLOCK))
                while mask:
                    _cross(arcs, i, own, lowest_bit(mask), cosine, scale)
                    mask &= mask - np.uint64(1)
        for n in range(len(block)):
            angle = math.atan2(-own[n, _IMAGINARY], -own[n, _REAL])
            values[first + n] = angle / math.pi if own[n, _CROSSED] else 2.0


def potential(sides: Sides, points: np.ndarray, jump: Jump) -> np.ndarray:
    """Σ weight × u at each point. Fast if the points follow a curve."""
    total, values = np.zeros(len(points)), np.empty(len(points))
    room = scratch(sides), np.zeros((3, BLOCK), np.float32), np.empty((BLOCK, _CROSSED + 1))
    for theta, weight in jump.terms:
        centres = points if theta <= math.pi / 2 else -points
        radius = max(min(theta, math.pi - theta), min(_LEAST_RADIUS, jump.radius))
        _potentials(sides, centres, radius, room, values)
        if len(plain := np.flatnonzero(values == 2)):
            aside = unit(cross(centres[plain], GENERIC[None]))
            landings = math.cos(radius) * centres[plain] + math.sin(radius) * aside
            values[plain] = np.where(contains(sides, landings), 1, -1)
        total += weight * values
    return total
