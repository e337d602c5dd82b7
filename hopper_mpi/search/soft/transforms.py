"""Between spherical harmonics and the nodes of a mesh, for many small shapes at once.

A library's transforms are made for one large map, and know no k-fold symmetry. These go through
three layouts, whose last axes are whole vectors:

- `harmonics` (orders, rows, degrees), with the degrees falling. A row is a cosine or a sine, of
  one layer of one shape.
- `spectra` (orders, rows · rings + BLOCK), along each ring. The spare vector spreads the orders
  over the CPU's cache.
- A strip (meridians · BLOCK,): the nodes of BLOCK rings of one layer of one shape.

The meridians are the images ψ, ψ + π, −ψ and π − ψ of a quarter turn. Sums and differences of
those part the cosines from the sines, and the even orders from the odd, which quarters the work.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from hopper_mpi.support.compiled import compiled, helper
from hopper_mpi.support.team import aligned_zeros
from hopper_mpi.support.vectors import BLOCK, FLOATS, Lanes, emitting, has_wide_vectors

#: So many sums at once keep the CPU's multipliers busy, and fit its registers.
_TILE = 8 if has_wide_vectors() else 4
#: A harmonic counts as zero on the rings near a pole where it is smaller than this.
_FAINT = 1e-5


class Tables(NamedTuple):
    """Associated Legendre functions of unit mean square, and waves around the rings."""

    synthesis: np.ndarray  # float32 (orders, rings / BLOCK, degrees, BLOCK)
    analysis: np.ndarray  # float32 (orders, degrees / BLOCK, rings, BLOCK): weighted
    #: For each order: how many degrees it has, its first ring, and the ring after its last.
    extents: np.ndarray  # int64 (orders, 3)
    #: For each block of rings: how many orders reach it.
    reach: np.ndarray  # int64 (rings / BLOCK,)
    waves: np.ndarray  # float32 (orders, cosine and sine, azimuths)


@intrinsic
def _multiply(_: Any, a: Any, at: Any, b: Any, bt: Any, c: Any, ct: Any, size: Any) -> Any:
    """c[i] = Σ a[i, k] · b[k], for numbers a and vectors b and c. `size` is the ranges of i and k.

    Each array goes with where it starts in its memory, and with the steps of its indices.
    """

    def emit(lanes: Lanes, builder: Any, *arguments: Any) -> None:
        a, (a0, ai, ak), b, (b0, bk), c, (c0, ci), (rows, depth) = arguments
        word, add, mul = Lanes.WORD, builder.add, builder.mul

        def place(array: Any, start: Any, index: Any, step: Any, kind: Any = FLOATS) -> Any:
            address = lanes.pointer(array, add(start, mul(index, step)), FLOATS.element)
            return builder.bitcast(address, kind.as_pointer())

        with lanes.loop(builder.sdiv(add(rows, word(_TILE - 1)), word(_TILE))) as tile:
            indices = [add(mul(tile, word(_TILE)), word(n)) for n in range(_TILE)]
            indices = [
                builder.select(builder.icmp_signed("<", i, rows), i, indices[0]) for i in indices
            ]
            sums = [lanes.variable(FLOATS(None)) for _ in indices]
            with lanes.loop(depth) as k:
                vector = builder.load(place(b, b0, k, bk), align=4)
                for i, total in zip(indices, sums, strict=True):
                    number = builder.load(place(a, add(a0, mul(i, ai)), k, ak, FLOATS.element))
                    terms = lanes.spread(number), vector, builder.load(total)
                    builder.store(lanes.call("fmuladd", *terms), total)
            for i, total in zip(indices, sums, strict=True):
                builder.store(builder.load(total), place(c, c0, i, ci), align=4)

    two, three = (types.UniTuple(types.int64, n) for n in (2, 3))
    return types.void(a, three, b, two, c, two, two), emitting(emit)


@compiled()
def _tabulate(tables: Tables, folds: int, degrees: np.ndarray, rings: tuple) -> None:
    """`rings` holds the cosine and sine of each one's polar angle, its area, and room to work."""
    z, sine, areas, (lowest, before, current) = rings
    for m in range(folds * (len(tables.extents) - 1) + 1):
        if m > 0:
            for ring in range(len(z)):
                lowest[ring] *= sine[ring] * math.sqrt(1 + 1 / (2 * m))
        if m % folds:
            continue
        order = m // folds
        count = 0
        for ring in range(len(z)):
            before[ring] = 0
            current[ring] = lowest[ring] if lowest[ring] > 1e-200 else 0
        while count < len(degrees) and degrees[count] >= m:
            count += 1
        first = len(z)
        last = 0
        place = count - 1
        for ell in range(m, degrees[0] + 1):
            if ell == degrees[place]:
                for ring in range(len(z)):
                    value = current[ring]
                    if abs(value) > _FAINT:
                        first = min(first, ring)
                        last = max(last, ring + 1)
                        tables.synthesis[order, ring // BLOCK, place, ring % BLOCK] = value
                        value *= areas[ring] * (2 if m else 1)
                        tables.analysis[order, place // BLOCK, ring, place % BLOCK] = value
                place -= 1
            up = math.sqrt((4 * (ell + 1) ** 2 - 1) / ((ell + 1) ** 2 - m**2))
            down = math.sqrt((ell**2 - m**2) / abs(4 * ell**2 - 1))
            for ring in range(len(z)):
                following = up * (z[ring] * current[ring] - down * before[ring])
                before[ring], current[ring] = current[ring], following
        tables.extents[order, 0] = count
        tables.extents[order, 1] = min(first, last)
        tables.extents[order, 2] = last
        for block in range(first // BLOCK, -(-last // BLOCK)):
            tables.reach[block] = order + 1


def make_tables(
    folds: int, degrees: np.ndarray, polar: np.ndarray, areas: np.ndarray, quarter: np.ndarray
) -> Tables:
    """The tables for falling `degrees`, rings with these shares of the area, and azimuths ψ."""
    orders = degrees[0] // folds + 1
    blocks = len(polar) // BLOCK
    groups = -(-len(degrees) // BLOCK)
    turns = np.arange(orders)[:, None] * quarter
    tables = Tables(
        aligned_zeros((orders, blocks, groups * BLOCK, BLOCK), np.float32),
        aligned_zeros((orders, groups, len(polar), BLOCK), np.float32),
        np.zeros((orders, 3), np.int64),
        np.zeros(blocks, np.int64),
        np.stack([np.cos(turns), np.sin(turns)], 1).astype(np.float32),
    )
    rings = np.cos(polar), np.sin(polar), areas, tuple(np.ones((3, len(polar))))
    _tabulate(tables, folds, degrees, rings)
    return tables


@compiled()
def synthesise(tables: Tables, harmonics: np.ndarray, spectra: np.ndarray) -> None:
    orders, rows, width = harmonics.shape
    blocks = len(tables.reach)
    for order in range(orders):
        count, first, last = tables.extents[order]
        for block in range(first // BLOCK, -(-last // BLOCK)):
            source = (order * rows * width, width, 1)
            table = ((order * blocks + block) * width * BLOCK, BLOCK)
            to = (order * spectra.shape[1] + block * BLOCK, blocks * BLOCK)
            _multiply(harmonics, source, tables.synthesis, table, spectra, to, (rows, count))


@compiled()
def analyse(
    tables: Tables, spectra: np.ndarray, eigenvalues: np.ndarray, harmonics: np.ndarray
) -> None:
    """The harmonics come out multiplied by `eigenvalues`, of shape (rows, degrees)."""
    orders, rows, width = harmonics.shape
    rings = len(tables.reach) * BLOCK
    for order in range(orders):
        count, first, last = tables.extents[order]
        for degree in range(0, count, BLOCK):
            source = (order * spectra.shape[1] + first, rings, 1)
            table = ((order * width + degree) * rings + first * BLOCK, BLOCK)
            to = (order * rows * width + degree, width)
            _multiply(spectra, source, tables.analysis, table, harmonics, to, (rows, last - first))
        # Numba's own `reshape` would cost every run an import of 30 ms.
        weighed = harmonics[order].flat
        factors = eigenvalues.flat
        for n in range(eigenvalues.size):
            weighed[n] *= factors[n]


@compiled(fastmath=True)
def _mix_images(strip: np.ndarray, size: int) -> None:
    """Sums and differences. They lead from the images to the kinds of wave, and back again."""
    a = strip
    b = strip[size:]
    c = strip[2 * size :]
    d = strip[3 * size :]
    if len(c):
        for n in range(size):
            w, x, y, z = a[n] + b[n], a[n] - b[n], c[n] + d[n], c[n] - d[n]
            a[n], b[n], c[n], d[n] = w + y, x + z, w - y, x - z
    else:
        for n in range(size):
            a[n], b[n] = a[n] + b[n], a[n] - b[n]


@helper
def _kind(tables: Tables, spectra: np.ndarray, kind: int, index: int) -> tuple:
    """For a strip's even or odd cosines or sines: their start in `waves`, their place in
    `spectra`, and their number."""
    odd = kind % 2
    sine = kind // 2
    width = spectra.shape[1]
    start = odd * width + sine * (width - BLOCK) // 2 + index * BLOCK
    count = (tables.reach[index % len(tables.reach)] + 1 - odd) // 2
    return (2 * odd + sine) * tables.waves.shape[2], (start, 2 * width), count


@compiled()
def read_strip(tables: Tables, spectra: np.ndarray, index: int, strip: np.ndarray) -> None:
    """Fill `strip` with the values at the nodes of the index-th."""
    size = tables.waves.shape[2]
    for kind in range(len(strip) // (size * BLOCK)):
        wave, source, count = _kind(tables, spectra, kind, index)
        to = (kind * size * BLOCK, BLOCK)
        _multiply(tables.waves, (wave, 1, 4 * size), spectra, source, strip, to, (size, count))
    _mix_images(strip, size * BLOCK)


@compiled()
def write_strip(tables: Tables, strip: np.ndarray, index: int, spectra: np.ndarray) -> None:
    """Put the spectra of `strip`, which is spoilt, in the place of the index-th."""
    size = tables.waves.shape[2]
    _mix_images(strip, size * BLOCK)
    for kind in range(len(strip) // (size * BLOCK)):
        wave, to, count = _kind(tables, spectra, kind, index)
        source = (kind * size * BLOCK, BLOCK)
        _multiply(tables.waves, (wave, 4 * size, 1), strip, source, spectra, to, (count, size))
