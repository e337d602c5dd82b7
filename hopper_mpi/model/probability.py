"""The success probability P of a lawn on a grid, in float64.

A lawn is the set of n sites on which a jump of angle θ starts and must land. With the lattice
spacing h and the kernel φ of `kernels.py`, which weights a pair of sites θ_ij apart,

    P = h / (2π n sin θ) · Σ φ((θ_ij − θ)/h),

over the *wanted* sites: i where jumps start, and j where they should land. Searches, `score` and
the checks of stored results all take the grid's P from here. Three things make the sum fast:

- Sites lie in compact blocks of BLOCK, and blocks that the jump cannot reach are skipped.
- φ is evaluated as a polynomial in the chord, the straight distance between two sites.
- Pairs that a symmetry of the grid takes to each other have the same weight. So only the sites of
  one wedge are visited. A site's *images* are its copies under the symmetries, and its *mark* has a
  bit for each wanted image. Each weight is multiplied by its count of wanted pairs.

A `shell` is the kernel for one angle and grid. It gives φ by chord, and its `side` is −1 if chords
are measured from the start's antipode, or else +1. A `jump` lists (angle, weight) in `terms`. A
`team` is the MPI ranks that share the sum. `blocks.balls` holds each block's bounding ball, as (x,
y, z, radius). A `grid` is a set of N near-uniform sites on the sphere, and a *mix* is a jump with
several angles.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import Chebyshev, cheb2poly

from hopper_mpi.grids.blocks import RADIUS, Blocks, blocks_in_shell, make_blocks
from hopper_mpi.grids.folding import orbits
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import Jump, is_endpoint
from hopper_mpi.model.kernels import COSINE, Band, Shell
from hopper_mpi.model.lawns import to_colours
from hopper_mpi.support.compiled import compiled, helper
from hopper_mpi.support.team import ALONE, Team
from hopper_mpi.support.triples import chord, product, row
from hopper_mpi.support.vectors import BLOCK, count_bits

#: The degree of the polynomials that stand in for φ. A higher one fits wider bands of chords, but
#: costs more for each pair.
_DEGREE = 10
#: A kernel with more smooth pieces than this uses one lookup table, which is then quicker than a
#: pass over the sites for each piece's polynomial.
_MOST_PIECES = 16
#: How many times a band that no polynomial fits may be halved, before a lookup table is used. Each
#: halving adds a pass over the sites.
_HALVINGS = 6
#: An upper limit on a chord's rounding error. The last band is widened by it, so that a pair of
#: antipodes is not lost.
_CHORD_ROUNDING = 1e-14
#: The number of equal bins in a lookup table. More are more accurate, and take more cache.
_BINS = 2**16
#: The number of blocks of landing sites that are gathered at once, to fit the fastest cache.
_BATCH = 48
#: The error allowed in a polynomial's value on a coarse grid, where errors have few pairs to cancel
#: over.
_TOLERANCE = 2e-11
#: The error allowed on a fine grid. It changes sign ten times across the band, so it cancels in the
#: sum, to under 1e-10.
_FINE_TOLERANCE = 3e-9
#: The lattice spacing, in radians, below which a grid gets `_FINE_TOLERANCE`.
_FINE_SPACING = 0.03
#: The column of `_Lookup.lines` with the chord at which a line starts.
_CHORD = 0
#: The column with the weight at that chord.
_WEIGHT = 1
#: The column with the weight's slope from there to the next chord.
_SLOPE = 2


class _Sites(NamedTuple):
    """Sites in blocks, each with a mark that says which of its images are wanted."""

    blocks: Blocks
    #: For each point, a bit for each of its images that is wanted.
    marks: np.ndarray  # uint16


class _Fit(NamedTuple):
    """A polynomial that gives φ, or √φ if `is_root`, for inner ≤ chord < outer."""

    inner: float
    outer: float
    #: The middle of that band, and then the coefficients in (chord − middle), highest first.
    terms: tuple
    is_root: bool


class _Lookup(NamedTuple):
    """A table for linear interpolation of φ, where a few polynomials cannot fit it."""

    #: Shape (n, 3): a chord, the weight there, and its slope from there on. The chords rise.
    lines: np.ndarray
    #: For each of `_BINS` equal bins of chords, the row of `lines` in which the bin starts.
    firsts: np.ndarray


class _Batch(NamedTuple):
    """Workspace for the landing sites near one block of starts."""

    points: np.ndarray  # (3, _BATCH · BLOCK)
    marks: np.ndarray  # (_BATCH · BLOCK,), as in `_Sites`
    #: How many images of each site pair up with a wanted image of the start.
    pairs: np.ndarray


@compiled(fastmath=True)
def _sum_weights(batch: _Batch, size: int, point: tuple, fit: _Fit) -> float:
    """Return Σ_j batch.pairs[j] · φ(chord from `point` to site j), for the first `size` sites.

    `point` is (x, y, z). φ comes from the polynomial `fit`, and is 0 outside its band.
    """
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
    """Return Σ_j batch.pairs[j] · φ(chord from `point` to site j), for the first `size` sites.

    `point` is (x, y, z). φ is interpolated in `lookup`, and is 0 outside its range of chords.
    """
    lines, firsts = lookup
    points, pairs = batch.points, batch.pairs
    inner, outer = lines[0, _CHORD], lines[-1, _CHORD]
    scale = _BINS / (outer - inner)
    total = 0.0
    for j in range(np.uint64(size)):
        length = chord((points[0, j], points[1, j], points[2, j]), point)
        if inner <= length < outer:
            k = np.uint64(firsts[np.uint64((length - inner) * scale)])
            while lines[k + np.uint64(1), _CHORD] < length:
                k += np.uint64(1)
            total += pairs[j] * (lines[k, _WEIGHT] + lines[k, _SLOPE] * (length - lines[k, _CHORD]))
    return total


@helper
def _gather(ends: _Sites, found: np.ndarray, wanted: int, batch: _Batch) -> int:
    """Copy into `batch` the sites of `ends` that can contribute, and return their number.

    Those are the sites in the blocks numbered `found` whose mark shares a bit with `wanted`.
    Overwrites `batch.points` and `batch.marks`.
    """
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
    matrix: np.ndarray,
    fit: _Fit,
    lookup: _Lookup | None,
    batch: _Batch,
    size: int,
    copies: int,
    sums: np.ndarray,
) -> None:
    """Add `copies` × Σ pairs · φ to `sums`, shape (BLOCK,), for each start in one block.

    Each marked site in the block numbered `block` is multiplied by `matrix`, shape (3, 3), and then
    paired with the first `size` sites of `batch`. φ comes from `lookup`, or from `fit` if that is
    None. Overwrites `batch.pairs` with the count of bits that the two marks share.
    """
    mark = np.uint16(0)
    for i in range(block * BLOCK, min((block + 1) * BLOCK, len(starts.marks))):
        if not starts.marks[i]:
            continue
        if starts.marks[i] != mark:
            mark = starts.marks[i]
            for j in range(np.uint64(size)):
                batch.pairs[j] = count_bits(np.uint16(batch.marks[j] & mark))
        point = product(matrix, row(starts.blocks.points, i, 0))
        if lookup is None:
            total = _sum_weights(batch, size, point, fit)
        else:
            total = _sum_looked_up(batch, size, point, lookup)
        sums[i % BLOCK] += copies * total


@compiled()
def _row_sums(
    starts: _Sites,
    matrix: np.ndarray,
    ends: _Sites,
    fit: _Fit,
    lookup: _Lookup | None,
    chosen: np.ndarray,
    same: bool,
    found: np.ndarray,
    batch: _Batch,
    sums: np.ndarray,
) -> None:
    """Add Σ pairs · φ over `ends` to `sums`, for each start in the chosen blocks.

    matrix: shape (3, 3), a symmetry that is applied to each start first.
    fit, lookup: `fit` gives the band of chords to include, and also φ if `lookup` is None.
    chosen: the numbers of the blocks of `starts` to treat.
    same: whether `starts` and `ends` are the same sites. Each pair of blocks is then met once and
        counts twice, so only the total of `sums` has a meaning.
    found, batch: scratch. `found` has an int32 for each block of `ends`.
    sums: shape (len(chosen), BLOCK).
    """
    for place, block in enumerate(chosen):
        centre = product(matrix, row(starts.blocks.balls, block, 0))
        radius = starts.blocks.balls[block, RADIUS]
        count = blocks_in_shell(ends.blocks, centre, fit.inner - radius, fit.outer + radius, found)
        earlier = later = wanted = 0
        for mark in starts.marks[block * BLOCK : (block + 1) * BLOCK]:
            wanted |= mark
        if same:
            for other in found[:count]:
                earlier += other < block
                later += other <= block
        # If `same`, the block itself counts once and later blocks twice. Otherwise the first
        # range is empty, and every block counts once.
        for first, last, copies in ((earlier, later, 1), (later, count, 2 if same else 1)):
            for n in range(first, last, _BATCH):
                size = _gather(ends, found[n : min(n + _BATCH, last)], wanted, batch)
                _add_sums(starts, block, matrix, fit, lookup, batch, size, copies, sums[place])


def _polynomial(shell: Shell, band: Band) -> _Fit | None:
    """Return a Chebyshev fit of φ over a band of chords, or None if it misses the tolerance."""
    is_root = shell.kernel == COSINE
    weight = shell.root_weight if is_root else shell.weight
    tolerance = _FINE_TOLERANCE if shell.h < _FINE_SPACING else _TOLERANCE
    low, high = band
    middle = (low + high) / 2
    half = (high - low) / 2
    fit = Chebyshev.interpolate(weight, _DEGREE, band)
    # Test the fit at 101 chords, kept just inside the band since φ may step at its ends.
    chords = middle + half * np.linspace(-1, 1, 101) * (1 - 1e-9)
    if np.abs(fit(chords) - weight(chords)).max() > tolerance:
        return None
    powers = np.zeros(_DEGREE + 1)
    plain = cheb2poly(fit.coef)  # which drops any highest terms that are 0
    powers[: len(plain)] = plain / half ** np.arange(len(plain))
    return _Fit(low, high, (middle, *powers[::-1]), is_root)


def _lookup(shell: Shell, band: Band) -> _Lookup:
    """Return a table that interpolates φ over a band of chords, and gives P to about 1e-10.

    Its nodes include the shell's joints, where φ is not smooth.
    """
    low, high = 2 * np.arcsin(np.minimum(band, 2) / 2)
    distances = np.union1d(np.linspace(low, high, _BINS + 1), shell.joints.clip(low, high))
    chords, distinct = np.unique(2 * np.sin(distances / 2), return_index=True)
    chords[[0, -1]] = band
    weights = shell.weight_at(
        distances[distinct].clip(low + 1e-14, high - 1e-14)
    )  # φ may step there
    slopes = np.append(np.diff(weights) / np.diff(chords), 0)
    firsts = np.searchsorted(chords, np.linspace(chords[0], chords[-1], _BINS + 1), "right") - 1
    lines = np.column_stack([chords, weights, slopes])
    return _Lookup(lines, np.minimum(firsts, len(chords) - 2).astype(np.uint32))


def _passes(shell: Shell, band: Band, halvings: int) -> list[tuple[_Fit, _Lookup | None]]:
    """Return a (fit, lookup) for each pass over the sites that this band of chords needs.

    The band is halved up to `halvings` times, until a polynomial fits each part. A part that none
    fits gets a lookup, and a fit that holds only its band. With `halvings` < 0, no fit is tried.
    """
    if halvings >= 0 and (fit := _polynomial(shell, band)):
        return [(fit, None)]
    if halvings <= 0:
        return [(_Fit(*band, (0.0,) * (_DEGREE + 2), False), _lookup(shell, band))]
    parts = (band[0], sum(band) / 2), (sum(band) / 2, band[1])
    return [one for part in parts for one in _passes(shell, part, halvings - 1)]


def _weighting(shell: Shell) -> list[tuple[_Fit, _Lookup | None]]:
    """Return a (fit, lookup) for each pass over the sites, which together cover the shell."""
    pieces = list(shell.pieces())
    inner, outer = pieces[-1]
    pieces[-1] = inner, outer + _CHORD_ROUNDING  # the band is open above, and may end at 2
    if len(pieces) > _MOST_PIECES:
        return _passes(shell, (pieces[0][0], pieces[-1][1]), halvings=-1)
    return [one for piece in pieces for one in _passes(shell, piece, _HALVINGS)]


def _sums(
    shell: Shell, starts: _Sites, ends: _Sites, images: np.ndarray, chosen: np.ndarray, same: bool
) -> np.ndarray:
    """Return Σφ to the wanted ends, for each start in the `chosen` blocks and its wanted images.

    `images` holds the grid's symmetries, shape (G, 3, 3), and the result has the shape
    (len(chosen), BLOCK). If `starts` and `ends` are the `same` sites, half of the work is saved,
    and only the total of the result has a meaning.
    """
    passes = _weighting(shell)
    sums = np.zeros((len(chosen), BLOCK))
    found = np.empty(len(ends.blocks.balls), np.int32)
    size = _BATCH * BLOCK
    batch = _Batch(np.zeros((3, size)), np.zeros(size, np.uint16), np.zeros(size))
    for image in images:
        # The pair (images[k] @ image @ x, images[k] @ y) has the weight of (image @ x, y). So the
        # bits of the start x are permuted, to make bit k stand for images[k] @ image.
        products = ((images @ image)[:, None] == images).all(axis=(2, 3)).argmax(axis=1).tolist()
        marks = np.asarray(sum((starts.marks >> old & 1) << k for k, old in enumerate(products)))
        moved = starts._replace(marks=marks)
        matrix = shell.side * image
        for fit, lookup in passes:
            _row_sums(moved, matrix, ends, fit, lookup, chosen, same, found, batch, sums)
    return sums


def row_sums(shell: Shell, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return Σφ over `ends`, for each of `starts`. Both are unit vectors, shape (n, 3).

    It is fast when both are in the order that `blocks.block_order` gives. For the sites of a lawn
    as `ends`, that is the field which the lawn exerts at each start. It is used to move a lawn
    between grids, and to map each site's energy.
    """
    origins = _Sites(make_blocks(starts), np.ones(len(starts), np.uint16))
    landings = _Sites(make_blocks(ends), np.ones(len(ends), np.uint16))
    every_block = np.arange(len(origins.blocks.balls))
    sums = _sums(shell, origins, landings, np.eye(3)[None], every_block, same=False)
    return sums.reshape(-1)[: len(starts)]


def _folded(grid: Grid, wanted: np.ndarray) -> _Sites:
    """Return the blocks of one wedge that have a wanted image, for a mask `wanted` of shape (N,).

    A site on a mirror plane has images that coincide, and only the first of those is marked.
    `orbits` gives `sites[g, m]`, the site to which symmetry g takes site m of the wedge.
    """
    _, sites = orbits(grid)
    marks = np.zeros(sites.shape[1], np.uint16)
    for bit, copies in enumerate(sites):
        marks |= (wanted[copies] & (copies != sites[:bit]).all(axis=0)).astype(np.uint16) << bit
    # Whole blocks stay compact. The wanted sites alone would straddle the gaps in a lawn.
    used = np.maximum.reduceat(marks, np.arange(0, len(marks), BLOCK)) > 0
    kept = used.repeat(BLOCK)[: len(marks)]
    return _Sites(make_blocks(grid.points.take(sites[0, kept], axis=0)), marks[kept])


def probability(grid: Grid, lawns: np.ndarray, jump: Jump, team: Team = ALONE) -> float:
    """Return the grid's P of one lawn, shape (1, N), or of two lawns L1 and L2, shape (2, N).

    `lawns` holds 1 on the lawn and 0 off it. With two lawns, a jump from L1 succeeds if it lands
    off L2. A mix of angles scores Σ weight × P(angle). A jump of 0 lands on its own site, and one
    of π on the antipode. The ranks of `team` share the work, and the result does not depend on
    their number. The sum is normalised for a lawn of N/2 sites, and the last factor corrects that
    to n.
    """
    wanted = to_colours(lawns) > 0
    images, layers = team.once_per_node(
        lambda: (orbits(grid)[0], [_folded(grid, mask) for mask in wanted])
    )
    chosen = np.array(team.mine(len(layers[0].blocks.balls)), np.int64)
    total = 0.0
    for theta, weight in jump.terms:
        if is_endpoint(theta):
            # θ is 0 or π here, so θ < 1 means 0.
            landings = wanted[-1] if theta < 1 else wanted[-1][grid.antipodes]
            total += weight * 2 * np.count_nonzero(wanted[0] & landings) / grid.size
            continue
        shell = Shell(theta, grid.spacing, jump.kernel)
        sums = _sums(shell, layers[0], layers[-1], images, chosen, len(lawns) == 1)
        terms = np.concatenate(team.allgather(sums.sum(axis=1)))
        total += weight * shell.normalisation * math.fsum(terms)
    return float(total * (grid.size / (2 * np.count_nonzero(wanted[0]))))
