"""The discrete success probability, in float64.

Pairs of sites that a symmetry of the grid takes to each other have the same weight. It is worked
out once, and counts as often as such a pair starts and lands as it should.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import Chebyshev, cheb2poly

from hopper_mpi.grids.blocks import Blocks, blocks_in_shell, make_blocks
from hopper_mpi.grids.folding import orbits
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import Jump, is_endpoint
from hopper_mpi.model.kernels import COSINE, Band, Shell
from hopper_mpi.model.lawns import to_colours
from hopper_mpi.support.compiled import compiled, helper
from hopper_mpi.support.team import ALONE, Team
from hopper_mpi.support.triples import chord, product, row
from hopper_mpi.support.vectors import BLOCK, count_bits

#: The degree of the polynomials that stand in for the kernel.
_DEGREE = 10
#: Each polynomial takes a pass over the sites. One pass with a lookup is quicker than this many.
_MOST_PIECES = 16
#: A band that no polynomial fits is halved, up to this many times.
_HALVINGS = 6
#: More than a chord can be wrong by.
_CHORD_ROUNDING = 1e-14
#: The equal bins of a lookup.
_BINS = 2**16
#: So many blocks of landing sites fit in the fastest cache.
_BATCH = 48
#: The error allowed in each weight. It changes sign ten times across the band, so on a grid with a
#: fine spacing it cancels in the sum, to under 1e-10.
_TOLERANCE, _FINE_TOLERANCE, _FINE_SPACING = 2e-11, 3e-9, 0.03


class _Sites(NamedTuple):
    blocks: Blocks
    #: For each point, a bit for each of its images that is wanted.
    marks: np.ndarray  # uint16


class _Fit(NamedTuple):
    """A polynomial that gives the weight, or its root, from one chord to just short of another."""

    inner: float
    outer: float
    #: The middle of that band. Then the coefficients of the offset from it, highest power first.
    terms: tuple
    is_root: bool


class _Lookup(NamedTuple):
    """Weights that are joined by straight lines, for a kernel that no few polynomials fit."""

    #: Shape (n, 3): a chord, the weight there, and its slope from there on. The chords rise.
    lines: np.ndarray
    #: For each of `_BINS` equal bins of chords: the line on which it starts.
    firsts: np.ndarray


class _Batch(NamedTuple):
    """Room for the landing sites near one block of starts."""

    points: np.ndarray  # (3, _BATCH · BLOCK)
    marks: np.ndarray
    #: How many images of each site pair up with a wanted image of the start.
    pairs: np.ndarray


@compiled(fastmath=True)
def _sum_weights(batch: _Batch, size: int, point: tuple, fit: _Fit) -> float:
    """Σ pairs · weight, from a point to so many sites of the batch."""
    middle = fit.terms[0]
    total = 0.0
    for j in range(np.uint64(size)):
        length = chord((batch.points[0, j], batch.points[1, j], batch.points[2, j]), point)
        offset = length - middle
        value = 0.0
        for coefficient in fit.terms[1:]:
            value = value * offset + coefficient
        weight = value * value if fit.is_root else value
        total += batch.pairs[j] * weight if fit.inner <= length < fit.outer else 0.0
    return total


@compiled(fastmath=True)
def _sum_looked_up(batch: _Batch, size: int, point: tuple, lookup: _Lookup) -> float:
    """The same sum, with each weight from the lookup."""
    lines, firsts = lookup
    points, pairs = batch.points, batch.pairs
    inner, outer = lines[0, 0], lines[-1, 0]
    scale = _BINS / (outer - inner)
    total = 0.0
    for j in range(np.uint64(size)):
        length = chord((points[0, j], points[1, j], points[2, j]), point)
        if inner <= length < outer:
            k = np.uint64(firsts[np.uint64((length - inner) * scale)])
            while lines[k + np.uint64(1), 0] < length:
                k += np.uint64(1)
            total += pairs[j] * (lines[k, 1] + lines[k, 2] * (length - lines[k, 0]))
    return total


@helper
def _gather(ends: _Sites, found: np.ndarray, wanted: int, batch: _Batch) -> int:
    """Copy out the sites of the found blocks that have a wanted mark. Return how many there are."""
    count = np.uint64(0)
    for block in found:
        for j in range(block * BLOCK, min((block + 1) * BLOCK, len(ends.marks))):
            for axis in range(3):
                batch.points[axis, count] = ends.blocks.points[j, axis]
            batch.marks[count] = ends.marks[j]
            count += np.uint64(ends.marks[j] & wanted != 0)
    return int(np.int64(count))


@helper
def _add_sums(
    starts: _Sites,
    block: int,
    turn: np.ndarray,
    fit: _Fit,
    lookup: _Lookup | None,
    batch: _Batch,
    size: int,
    copies: int,
    sums: np.ndarray,
) -> None:
    """Add the weights from each marked site of a block, turned, to so many sites of the batch."""
    mark = np.uint16(0)
    for i in range(block * BLOCK, min((block + 1) * BLOCK, len(starts.marks))):
        if not starts.marks[i]:
            continue
        if starts.marks[i] != mark:
            mark = starts.marks[i]
            for j in range(np.uint64(size)):
                batch.pairs[j] = count_bits(np.uint16(batch.marks[j] & mark))
        point = product(turn, row(starts.blocks.points, i, 0))
        if lookup is None:
            total = _sum_weights(batch, size, point, fit)
        else:
            total = _sum_looked_up(batch, size, point, lookup)
        sums[i % BLOCK] += copies * total


@compiled()
def _row_sums(
    starts: _Sites,
    turn: np.ndarray,
    ends: _Sites,
    fit: _Fit,
    lookup: _Lookup | None,
    chosen: np.ndarray,
    same: bool,
    found: np.ndarray,
    batch: _Batch,
    sums: np.ndarray,
) -> None:
    """Add up the weights from the chosen blocks of starts, turned. If the starts and the ends are
    the `same` sites, each pair of blocks is met once and counts twice."""
    for place, block in enumerate(chosen):
        centre = product(turn, row(starts.blocks.balls, block, 0))
        radius = starts.blocks.balls[block, 3]
        count = blocks_in_shell(ends.blocks, centre, fit.inner - radius, fit.outer + radius, found)
        earlier = later = wanted = 0
        for mark in starts.marks[block * BLOCK : (block + 1) * BLOCK]:
            wanted |= mark
        if same:
            for other in found[:count]:
                earlier += other < block
                later += other <= block
        # The block itself, and then those after it.
        for first, last, copies in ((earlier, later, 1), (later, count, 2 if same else 1)):
            for n in range(first, last, _BATCH):
                size = _gather(ends, found[n : min(n + _BATCH, last)], wanted, batch)
                _add_sums(starts, block, turn, fit, lookup, batch, size, copies, sums[place])


def _polynomial(shell: Shell, band: Band) -> _Fit | None:
    """A polynomial that gives the weights in a band of chords. None if none will do."""
    is_root = shell.kernel == COSINE
    weight = shell.root_weight if is_root else shell.weight
    tolerance = _FINE_TOLERANCE if shell.h < _FINE_SPACING else _TOLERANCE
    low, high = band
    middle = (low + high) / 2
    half = (high - low) / 2
    fit = Chebyshev.interpolate(weight, _DEGREE, band)
    chords = middle + half * np.linspace(-1, 1, 101) * (1 - 1e-9)
    if np.abs(fit(chords) - weight(chords)).max() > tolerance:
        return None
    powers = np.zeros(_DEGREE + 1)
    plain = cheb2poly(fit.coef)  # which drops any highest terms that are 0
    powers[: len(plain)] = plain / half ** np.arange(len(plain))
    return _Fit(low, high, (middle, *powers[::-1]), is_root)


def _lookup(shell: Shell, band: Band) -> _Lookup:
    """Its lines are short, and meet at every joint. They give P to about 1e-10."""
    low, high = 2 * np.arcsin(np.minimum(band, 2) / 2)
    distances = np.union1d(np.linspace(low, high, _BINS + 1), shell.joints.clip(low, high))
    chords, distinct = np.unique(2 * np.sin(distances / 2), return_index=True)
    chords[[0, -1]] = band
    weights = shell.weight_at(distances[distinct].clip(low + 1e-14, high - 1e-14))  # ends may step
    slopes = np.append(np.diff(weights) / np.diff(chords), 0)
    firsts = np.searchsorted(chords, np.linspace(chords[0], chords[-1], _BINS + 1), "right") - 1
    lines = np.column_stack([chords, weights, slopes])
    return _Lookup(lines, np.minimum(firsts, len(chords) - 2).astype(np.uint32))


def _passes(shell: Shell, band: Band, halvings: int) -> list[tuple[_Fit, _Lookup | None]]:
    """Polynomials for a band or its parts. Where none will do, the fit is blank, with a lookup."""
    if halvings >= 0 and (fit := _polynomial(shell, band)):
        return [(fit, None)]
    if halvings <= 0:
        return [(_Fit(*band, (0.0,) * (_DEGREE + 2), False), _lookup(shell, band))]
    parts = (band[0], sum(band) / 2), (sum(band) / 2, band[1])
    return [one for part in parts for one in _passes(shell, part, halvings - 1)]


def _weighting(shell: Shell) -> list[tuple[_Fit, _Lookup | None]]:
    """Each pass over the sites: its band of chords, and what gives the weights there."""
    pieces = list(shell.pieces())
    inner, outer = pieces[-1]
    pieces[-1] = inner, outer + _CHORD_ROUNDING  # so that antipodes count, if it reaches them
    if len(pieces) > _MOST_PIECES:
        return _passes(shell, (pieces[0][0], pieces[-1][1]), halvings=-1)
    return [one for piece in pieces for one in _passes(shell, piece, _HALVINGS)]


def _sums(
    shell: Shell, starts: _Sites, ends: _Sites, images: np.ndarray, chosen: np.ndarray, same: bool
) -> np.ndarray:
    """Sums of φ for the starts in the chosen blocks, over their images: shape (chosen, BLOCK)."""
    passes = _weighting(shell)
    sums = np.zeros((len(chosen), BLOCK))
    found = np.empty(len(ends.blocks.balls), np.int32)
    size = _BATCH * BLOCK
    batch = _Batch(np.zeros((3, size)), np.zeros(size, np.uint16), np.zeros(size))
    for image in images:
        # Bit k comes to stand for the image under k times this one.
        products = ((images @ image)[:, None] == images).all(axis=(2, 3)).argmax(axis=1).tolist()
        marks = np.asarray(sum((starts.marks >> old & 1) << k for k, old in enumerate(products)))
        moved = starts._replace(marks=marks)
        turn = shell.side * image
        for fit, lookup in passes:
            _row_sums(moved, turn, ends, fit, lookup, chosen, same, found, batch, sums)
    return sums


def row_sums(shell: Shell, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Σ φ over `ends`, for each of `starts`. Fast when both are in block order."""
    origins = _Sites(make_blocks(starts), np.ones(len(starts), np.uint16))
    landings = _Sites(make_blocks(ends), np.ones(len(ends), np.uint16))
    every_block = np.arange(len(origins.blocks.balls))
    sums = _sums(shell, origins, landings, np.eye(3)[None], every_block, same=False)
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
    return _Sites(make_blocks(grid.points.take(sites[0, kept], axis=0)), marks[kept])


def probability(grid: Grid, lawns: np.ndarray, jump: Jump, team: Team = ALONE) -> float:
    """P of one lawn, shape (1, N), or of L1 and L2, shape (2, N). It is the same on any team.

    It is h Σφ / (2π n sin θ), for a lawn of n sites.
    A jump of 0 lands on its own site, and one of π on the antipode.
    """
    wanted = to_colours(lawns) > 0
    images, layers = team.once_per_node(
        lambda: (orbits(grid)[0], [_folded(grid, mask) for mask in wanted])
    )
    chosen = np.array(team.mine(len(layers[0].blocks.balls)), np.int64)
    total = 0.0
    for theta, weight in jump.terms:
        if is_endpoint(theta):
            landings = wanted[-1] if theta < 1 else wanted[-1][grid.antipodes]
            total += weight * 2 * np.count_nonzero(wanted[0] & landings) / grid.size
            continue
        shell = Shell(theta, grid.spacing, jump.kernel)
        sums = _sums(shell, layers[0], layers[-1], images, chosen, len(lawns) == 1)
        terms = np.concatenate(team.allgather(sums.sum(axis=1)))
        total += weight * shell.normalisation * math.fsum(terms)
    return float(total * (grid.size / (2 * np.count_nonzero(wanted[0]))))
