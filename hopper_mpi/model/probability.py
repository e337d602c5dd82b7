"""The discrete success probability, in float64.

Pairs of sites that a symmetry of the grid takes to each other have the same weight. It is worked
out once, and counts as often as such a pair starts and lands as it should.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from hopper_mpi.grids.blocks import Blocks, as_groups, blocks_in_shell, make_blocks, meeting
from hopper_mpi.grids.folding import orbits
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import Jump, is_endpoint
from hopper_mpi.model.kernels import COSINE
from hopper_mpi.model.setups import to_colours
from hopper_mpi.model.shell import Band, Shell, cheapest_polynomial
from hopper_mpi.support.compiled import compiled, inlined
from hopper_mpi.support.team import ALONE, Team, aligned_zeros
from hopper_mpi.support.vectors import BLOCK, DOUBLES, Lanes, count_bits, lowest_bit

_DEGREE = 10
#: So many blocks of landing sites fit in the fastest cache.
_BATCH = 48
#: For each weight. A fit's error changes sign ten times across the band, so on a fine grid it
#: cancels in the sum, to under 1e-10.
_TOLERANCE, _FINE_TOLERANCE, _FINE = 2e-11, 3e-9, 0.03
#: Dot products are too coarse for shorter chords.
_SHORTEST = 0.02


class _Sites(NamedTuple):
    blocks: Blocks
    #: For each point, a bit for each of its images that is wanted.
    marks: np.ndarray  # uint16
    #: The marked points: see `as_groups`.
    groups: np.ndarray
    #: Whether their lengths are 1 up to rounding. A user's own `Grid` need not be so exact.
    are_unit: bool

    @classmethod
    def of(cls, points: np.ndarray, marks: np.ndarray) -> "_Sites":
        are_unit = bool(np.abs(np.square(points) @ np.ones(3) - 1).max(initial=0) < 1e-14)
        return cls(make_blocks(points), marks, as_groups(points, marks > 0), are_unit)


@intrinsic
def _sum_weights(
    _: Any, near: Any, pairs: Any, blocks: Any, point: Any, band: Any, powers: Any, forms: Any
) -> Any:
    """Σ pairs · weight, from a point to the first blocks of `near`: (n, 3, BLOCK), flat.

    The `band` is a middle and a half width. The `forms` say whether the polynomial gives the
    weight's root, and whether it and the band go by the chord's square, as a dot product gives it.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = Lanes(context, builder, signature, arguments)
        two = DOUBLES([2.0] * BLOCK)
        start, (middle, half), terms = map(lanes.unpack, (3, 4, 5))
        is_root, in_squares = lanes.members(6)
        total = lanes.variable(DOUBLES(None))
        doubled = [builder.fmul(builder.fneg(two), part) for part in start]

        def from_dots(sites: list[Any]) -> Any:
            return lanes.dot(sites, doubled, builder.fsub(two, middle))

        def from_chords(sites: list[Any]) -> Any:
            return builder.fsub(lanes.call("sqrt", lanes.squared_chords(sites, start)), middle)

        with builder.if_else(in_squares) as branches:
            for branch, offsets in zip(branches, (from_dots, from_chords), strict=True):
                with branch, lanes.loop(arguments[2]) as block:
                    t = offsets(lanes.rows(0, block, 3, DOUBLES))
                    inside = builder.fcmp_ordered("<=", lanes.call("fabs", t), half)
                    (counts,) = lanes.rows(1, block, 1, DOUBLES)
                    value = lanes.polynomial(terms, t)
                    counts = builder.select(inside, counts, DOUBLES(None))
                    counts = builder.select(is_root, builder.fmul(counts, value), counts)
                    builder.store(lanes.call("fmuladd", counts, value, builder.load(total)), total)
        return lanes.sum(builder.load(total))

    return types.float64(near, pairs, types.int64, point, band, powers, forms), emit


@compiled()
def _gather(
    ends: _Sites, found: np.ndarray, ball: tuple, band: tuple, wanted: int, scratch: tuple
) -> int:
    """Copy out the found blocks' points that have a wanted mark, and that a jump from inside the
    ball might reach. Return how many blocks they fill."""
    points = ends.blocks.points
    single = np.float32
    one = np.uint64(1)
    width = np.uint64(BLOCK)
    centre = (single(ball[0]), single(ball[1]), single(ball[2]))
    count = np.uint64(0)
    reach = (single(band[0] - ball[3]), single(band[1] + ball[3]))
    _, near, marks, _ = scratch
    for block in found:
        mask = meeting(ends.groups, block, centre, reach)
        while mask:
            j = np.uint64(block) * width + lowest_bit(mask)
            mask &= mask - one
            to = count + count // width * (width + width)
            for axis in range(3):
                near[to + np.uint64(axis) * width] = points[j, axis]
            marks[count] = mark = ends.marks[j]
            count += np.uint64(mark & wanted != 0)
    size = int(np.int64(count))
    while size % BLOCK:
        marks[size] = 0
        size += 1
    return size // BLOCK


@inlined
def _turned(turn: np.ndarray, points: np.ndarray, index: int) -> tuple:
    x, y, z = points[index, 0], points[index, 1], points[index, 2]
    return (
        turn[0, 0] * x + turn[0, 1] * y + turn[0, 2] * z,
        turn[1, 0] * x + turn[1, 1] * y + turn[1, 2] * z,
        turn[2, 0] * x + turn[2, 1] * y + turn[2, 2] * z,
    )


@compiled()
def _row_sums(
    starts: _Sites,
    turn: np.ndarray,
    ends: _Sites,
    law: tuple,
    chosen: np.ndarray,
    same: bool,
    scratch: tuple,
    sums: np.ndarray,
) -> None:
    """From the starts, turned. If they and the ends are the `same` sites, each pair of blocks is
    met once and counts twice."""
    band = law[0]
    points = starts.blocks.points
    balls = starts.blocks.balls
    found, near, marks, pairs = scratch
    for place, block in enumerate(chosen):
        ball = (*_turned(turn, balls, block), balls[block, 3])
        inner, outer = band[0] - ball[3], band[1] + ball[3]
        count = blocks_in_shell(ends.blocks, ball[0], ball[1], ball[2], inner, outer, found)
        earlier = later = wanted = 0
        for each in starts.marks[block * BLOCK : (block + 1) * BLOCK]:
            wanted |= each
        if same:
            for other in found[:count]:
                earlier += other < block
                later += other <= block
        for first, last, weight in ((earlier, later, 1), (later, count, 2 if same else 1)):
            for batch in range(first, last, _BATCH):
                part = found[batch : min(batch + _BATCH, last)]
                size = _gather(ends, part, ball, band, wanted, scratch)
                mark = np.uint16(0)
                for i in range(block * BLOCK, min((block + 1) * BLOCK, len(points))):
                    if not starts.marks[i]:
                        continue
                    if starts.marks[i] != mark:
                        mark = starts.marks[i]
                        for j in range(np.uint64(size * BLOCK)):
                            pairs[j] = count_bits(np.uint16(marks[j] & mark))
                    point = _turned(turn, points, i)
                    total = _sum_weights(near, pairs, size, point, law[1], law[2], law[3])
                    sums[place, i % BLOCK] += weight * total


def _laws(shell: Shell, bands: list[Band], are_unit: bool, halvings: int = 6) -> list[tuple] | None:
    """Polynomials that give the weights in the bands or their parts. None if none will do."""
    laws = []
    is_root = shell.kernel == COSINE
    tolerance = _FINE_TOLERANCE if shell.h < _FINE else _TOLERANCE
    for band in bands:
        may_square = are_unit and band[0] > _SHORTEST
        weight = shell.root_weight if is_root else shell.weight
        powers, error, in_squares = cheapest_polynomial(
            weight, band, _DEGREE, tolerance, may_square
        )
        middle = (band[0] + band[1]) / 2
        if error <= tolerance:
            low, high = np.power(band, 2 if in_squares else 1)
            powers /= ((high - low) / 2) ** np.arange(_DEGREE, -1, -1)  # for the offset, unscaled
            laws.append(
                (band, ((low + high) / 2, (high - low) / 2), tuple(powers), (is_root, in_squares))
            )
        elif halvings and (
            parts := _laws(shell, [(band[0], middle), (middle, band[1])], are_unit, halvings - 1)
        ):
            laws += parts
        else:
            return None
    return laws


def _sums(
    shell: Shell, starts: _Sites, ends: _Sites, images: np.ndarray, chosen: np.ndarray, same: bool
) -> np.ndarray:
    """Sums of φ for the starts in the chosen blocks, over their images: shape (chosen, BLOCK)."""
    laws = _laws(shell, list(shell.pieces()), starts.are_unit and ends.are_unit)
    sums = np.zeros((len(chosen), BLOCK))
    found = np.empty(len(ends.blocks.balls), np.int32)
    size = _BATCH * BLOCK
    near, pairs = (aligned_zeros((count,), np.float64) for count in (3 * size, size))
    scratch = (found, near, np.zeros(size, np.uint16), pairs)
    for image in images:
        # Bit k comes to stand for the image under k times this one.
        products = ((images @ image)[:, None] == images).all(axis=(2, 3)).argmax(axis=1).tolist()
        marks = np.asarray(sum((starts.marks >> old & 1) << k for k, old in enumerate(products)))
        moved = starts._replace(marks=marks)
        turn = shell.side * image
        if laws is not None:
            for law in laws:
                _row_sums(moved, turn, ends, law, chosen, same, scratch, sums)
            continue
        for row, block in zip(sums, chosen, strict=True):  # so coarse a grid that this is cheap
            run = slice(block * BLOCK, (block + 1) * BLOCK)
            weights = shell.weights(starts.blocks.points[run, None] @ image.T, ends.blocks.points)
            pairs = np.bitwise_count(marks[run, None] & ends.marks)
            row[: len(pairs)] += (weights * pairs).sum(axis=1)
    return sums


def row_sums(shell: Shell, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Σ φ over `ends`, for each of `starts`. Fast when both are in block order."""
    origins, other = (_Sites.of(one, np.ones(len(one), np.uint16)) for one in (starts, ends))
    sums = _sums(
        shell, origins, other, np.eye(3)[None], np.arange(len(origins.blocks.balls)), same=False
    )
    return sums.reshape(-1)[: len(starts)]


def _folded(grid: Grid, wanted: np.ndarray) -> _Sites:
    """The blocks of one wedge that have a wanted image. An image that repeats is marked once."""
    _, sites = orbits(grid)
    marks = np.zeros(sites.shape[1], np.uint16)
    for bit, copies in enumerate(sites):
        marks |= (wanted[copies] & (copies != sites[:bit]).all(axis=0)).astype(np.uint16) << bit
    # Whole blocks stay compact. The wanted sites alone would straddle the gaps in a lawn.
    used = np.maximum.reduceat(marks, np.arange(0, len(marks), BLOCK)) > 0
    kept = used.repeat(BLOCK)[: len(marks)]
    return _Sites.of(grid.points.take(sites[0, kept], axis=0), marks[kept])


def probability(grid: Grid, lawns: np.ndarray, jump: Jump, team: Team = ALONE) -> float:
    """P of one lawn, shape (1, N), or of L1 and L2, shape (2, N). It is the same on any team.

    It is h Σφ / (2π n sin θ), for a lawn of n sites.
    A jump of 0 lands on its own site, and one of π on the antipode.
    """
    wanted = to_colours(lawns) > 0
    images, every = team.once(lambda: (orbits(grid)[0], [_folded(grid, mask) for mask in wanted]))
    chosen = np.array(team.mine(len(every[0].blocks.balls)), np.int64)
    total = 0.0
    for theta, weight in jump.terms:
        if is_endpoint(theta):
            landings = wanted[-1] if theta < 1 else wanted[-1][grid.antipodes]
            total += weight * 2 * np.count_nonzero(wanted[0] & landings) / grid.size
            continue
        shell = Shell(theta, grid.spacing, jump.kernel)
        sums = _sums(shell, every[0], every[-1], images, chosen, len(lawns) == 1)
        terms = np.concatenate(team.share(sums.sum(axis=1)))
        total += weight * shell.normalisation * math.fsum(terms)
    return float(total * (grid.size / (2 * np.count_nonzero(wanted[0]))))
