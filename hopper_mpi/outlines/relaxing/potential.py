"""The potential u(x): the mean colour, ±1, of the places where a jump from x lands.

It needs only the points where the jump's circle crosses the outline.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from hopper_mpi.grids.blocks import Blocks, blocks_in_shell, make_blocks
from hopper_mpi.model.jump import Jump
from hopper_mpi.outlines.crossings import contains
from hopper_mpi.outlines.outline import GENERIC, cross, unit
from hopper_mpi.outlines.sides import HEADING, LENGTH, START, STOP, along, make_sides
from hopper_mpi.support.compiled import compiled, inlined
from hopper_mpi.support.team import ALONE, Team
from hopper_mpi.support.triples import row
from hopper_mpi.support.vectors import BLOCK, FLOATS, INTS, Lanes, lowest_bit

#: A jump of 0 or π has a potential that steps, which no smooth optimiser can follow.
_LEAST_RADIUS = 0.004
#: Fewer points than this are not worth a message between ranks.
_LEAST_SHARE = 64 * BLOCK
#: More than a dot product of unit vectors can be wrong by in float32.
_ROUNDING = 6e-7
#: Columns of a point's row, after the point: its frame, its product so far, and whether it has any.
_EAST, _NORTH, _REAL, _IMAGINARY, _CROSSED = 3, 6, 9, 10, 11


@intrinsic
def _suspects(_: Any, lanes: Any, corners: Any, run: Any, levels: Any, masks: Any) -> Any:
    """Give each lane's mask a bit for each side of a run that may cross its circle: unless both
    ends' dot products are above the first level, or below the second. Return the lanes with any.

    `lanes` is float32, of shape (3, BLOCK). `run` is an index, and a bit for each of its sides.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = Lanes(context, builder, signature, arguments)
        word = Lanes.WORD
        points = code.rows(0, word(0), 3)
        index, sides = code.members(2)
        ends = [INTS(None)] * 2
        unsure = code.spread(builder.trunc(sides, INTS.element))
        for n in range(BLOCK):
            place = builder.add(builder.mul(index, word(BLOCK)), word(n))
            dots = code.dot(points, list(map(code.spread, code.rows(1, place, 3, FLOATS.element))))
            tests = map(builder.fcmp_ordered, "><", [dots] * 2, code.unpack(3))
            ends = [
                builder.select(test, builder.or_(bits, INTS(1 << n)), bits)
                for test, bits in zip(tests, ends, strict=True)
            ]
        for bits in ends:
            both = builder.and_(bits, builder.lshr(bits, INTS(1)))
            unsure = builder.and_(unsure, builder.not_(both))
        builder.store(unsure, code.pointer(4, word(0), INTS), align=4)
        return code.bits(builder.icmp_signed("!=", unsure, INTS(None)))

    return types.uint64(lanes, corners, run, levels, masks), emit


@inlined
def _cross(
    arcs: np.ndarray, i: int, circles: np.ndarray, n: int, cosine: float, scale: float
) -> None:
    """Take in the places where side i crosses the circle of point n.

    The arcs on the lawn sum to the exits' azimuths less the entries', modulo 2π. Multiplying their
    directions as complex numbers takes that sum with a single arctangent.
    """
    x, y, z = circles[n, 0], circles[n, 1], circles[n, 2]
    before, after = along(arcs, i, START, x, y, z), along(arcs, i, STOP, x, y, z)
    rise = along(arcs, i, HEADING, x, y, z)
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
        u = c * arcs[i, START] + s * arcs[i, HEADING]
        v = c * arcs[i, START + 1] + s * arcs[i, HEADING + 1]
        w = c * arcs[i, START + 2] + s * arcs[i, HEADING + 2]
        p = along(circles, n, _EAST, u, v, w) * (scale / size)
        q = along(circles, n, _NORTH, u, v, w) * (scale / size) * turn
        real, imaginary = circles[n, _REAL], circles[n, _IMAGINARY]
        circles[n, _REAL], circles[n, _IMAGINARY] = (
            real * p - imaginary * q,
            real * q + imaginary * p,
        )
        circles[n, _CROSSED] = 1.0
        turn = -1.0


@compiled()
def _lay_out(arcs: np.ndarray, runs: np.ndarray, corners: np.ndarray) -> int:
    """Cut the sides into runs that join up, each with its first side and its number of sides.

    A run has BLOCK corners, of which a short one repeats its last. Return how many runs there are.
    """
    first = count = 0
    for i in range(1, len(arcs) + 1):
        has_room = i < len(arcs) and i - first < BLOCK - 1
        if has_room and row(arcs, i, START) == row(arcs, i - 1, STOP):
            continue
        if len(runs):
            runs[count, 0], runs[count, 1] = first, i - first
            for n in range(BLOCK):
                side, column = (first + n, START) if first + n < i else (i - 1, STOP)
                for k in range(3):
                    corners[count * BLOCK + n, k] = arcs[side, column + k]
        first = i
        count += 1
    return count


class _Edge(NamedTuple):
    arcs: np.ndarray
    runs: np.ndarray
    corners: np.ndarray  # float32
    blocks: Blocks
    #: How far any side strays from its chord.
    bulge: float


def _edge(arcs: np.ndarray) -> _Edge:
    count = _lay_out(arcs, np.empty((0, 2), np.int64), np.empty((0, 3)))
    runs = np.empty((count, 2), np.int64)
    corners = np.empty((count * BLOCK, 3))
    _lay_out(arcs, runs, corners)
    bulge = float(arcs[:, LENGTH].max()) ** 2 / 8
    return _Edge(arcs, runs, corners.astype(np.float32), make_blocks(corners), bulge)


@compiled(fastmath=True)
def _potentials(
    edge: _Edge, points: np.ndarray, radius: float, room: tuple, values: np.ndarray
) -> None:
    """u at each point, or 2 if its circle crosses nothing.

    For a block of points at once, single precision rules out the sides that cannot cross.
    """
    found, masks, lanes, circles = room
    chord = 2 * math.sin(radius / 2)
    cosine = math.cos(radius)
    scale = 1 / math.sin(radius)
    levels = np.float32(cosine + _ROUNDING), np.float32(cosine - edge.bulge - _ROUNDING)
    for first in range(0, len(points), BLOCK):
        size = min(BLOCK, len(points) - first)
        reach = 0.0
        a, b, c = row(points, np.uint64(first + size // 2), 0)
        for n in range(BLOCK):
            x, y, z = row(points, np.uint64(first + min(n, size - 1)), 0)
            # Two unit vectors across the point, with no branch (Duff et al. 2017).
            sign = math.copysign(1.0, z)
            k = -1 / (sign + z)
            east = 1 + sign * x * x * k, sign * x * y * k, -sign * x
            fresh = (x, y, z, *east, x * y * k, sign + y * y * k, -y, 1.0, 0.0, 0.0)
            for column in range(len(fresh)):
                circles[n, column] = fresh[column]
            lanes[0, n], lanes[1, n], lanes[2, n] = x, y, z
            reach = max(reach, (x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2)
        reach = math.sqrt(reach) + edge.bulge
        near = blocks_in_shell(edge.blocks, (a, b, c), chord - reach, chord + reach, found)
        for run in found[:near]:
            side = np.uint64(edge.runs[run, 0])
            sides = (1 << edge.runs[run, 1]) - 1
            crossed = _suspects(lanes, edge.corners, (run, sides), levels, masks)
            while crossed:
                lane = lowest_bit(crossed)
                crossed &= crossed - np.uint64(1)
                mask = np.uint64(masks[lane])
                while mask:
                    _cross(edge.arcs, side + lowest_bit(mask), circles, lane, cosine, scale)
                    mask &= mask - np.uint64(1)
        for n in range(size):
            angle = math.atan2(-circles[n, _IMAGINARY], -circles[n, _REAL])
            values[first + n] = angle / math.pi if circles[n, _CROSSED] else 2.0


def potential(arcs: np.ndarray, points: np.ndarray, jump: Jump, team: Team = ALONE) -> np.ndarray:
    """Σ weight × u at each point, from `Sides.arcs`. Fast if the points follow a curve."""
    if len(points) < 2 * _LEAST_SHARE:
        return _potential(arcs, points, jump)
    length = max(_LEAST_SHARE, BLOCK * math.ceil(len(points) / BLOCK / team.size))
    parts = np.split(points, range(length, len(points), length))
    return np.concatenate(team.map(lambda part: _potential(arcs, part, jump), parts))


def _potential(arcs: np.ndarray, points: np.ndarray, jump: Jump) -> np.ndarray:
    total = np.zeros(len(points))
    values = np.empty(len(points))
    edge = _edge(arcs)
    room = (
        np.empty(len(edge.runs), np.int64),
        np.empty(BLOCK, np.uint32),
        np.empty((3, BLOCK), np.float32),
        np.empty((BLOCK, _CROSSED + 1)),
    )
    for theta, weight in jump.terms:
        centres = points if theta <= math.pi / 2 else -points
        radius = max(min(theta, math.pi - theta), min(_LEAST_RADIUS, jump.radius))
        _potentials(edge, centres, radius, room, values)
        if len(plain := np.flatnonzero(values == 2)):
            aside = unit(cross(centres[plain], GENERIC[None]))
            landings = math.cos(radius) * centres[plain] + math.sin(radius) * aside
            sides = make_sides(arcs, edge.runs[:, 1])
            values[plain] = np.where(contains(sides, landings), 1, -1)
        total += weight * values
    return total
