"""Spherical harmonic transforms for many small maps at once, with k-fold symmetry about z.

`mesh.py`, `iteration.py` and `langevin.py` use them at every step. A library's transforms are made
for one large map, and cannot use the symmetry. A map is

    f(polar, φ) = Σ_m Σ_ℓ P̄_ℓm(cos polar) · (a_ℓm cos mφ + b_ℓm sin mφ)

where P̄ is an associated Legendre function of unit mean square. Only m = k × `order` occurs, for
order = 0, 1, 2 and so on. The nodes lie on *rings* of latitude and on *meridians*. The data pass
through three float32 layouts, whose last axes are whole vectors of BLOCK numbers:

- `harmonics` (orders, rows, degrees), with the degrees falling. A row is the a or the b of one map,
  and all rows of a come first. Mirror-symmetric maps have no rows of b.
- `spectra` (orders, rows · rings + BLOCK): the Fourier coefficients along each ring. The spare
  vector spreads the orders over the CPU's cache.
- A *strip* (meridians · BLOCK,): the values of one map on BLOCK neighbouring rings. Strips are
  numbered as map × (rings / BLOCK) + block of rings.

`synthesise` and then `read_strip` lead from harmonics to values. `write_strip` and then `analyse`
lead back.

In terms of ψ = kφ, the meridians are the *images* ψ, ψ + π, −ψ and π − ψ of those in a quarter
turn. Sums and differences of the four separate the cosines from the sines, and the even orders from
the odd, which quarters the work. A mirror-symmetric map needs only the first two.

In `_multiply`, `builder` is llvmlite's IR builder, and `lanes` wraps it with operations on whole
vectors: `spread` copies a scalar into every lane.

The maps are the colours of lawns, the regions on which a grasshopper must land after a jump of a
fixed angle. Averaging a map over a jump's landings multiplies each degree ℓ by one eigenvalue.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from hopper_mpi.support.compiled import compiled, helper
from hopper_mpi.support.team import aligned_zeros
from hopper_mpi.support.vectors import BLOCK, FLOATS, Lanes, emitting, has_wide_vectors

#: The rows that `_multiply` sums at once: enough to keep the CPU's multipliers busy, and few enough
#: to fit its registers.
_TILE = 8 if has_wide_vectors() else 4
#: A Legendre function counts as 0 where it is smaller than this, so that high orders can skip the
#: rings near a pole.
_NEGLIGIBLE = 1e-5
#: The column of `Tables.extents` that holds how many degrees have ℓ ≥ m.
DEGREE_COUNT = 0
#: The column that holds the first ring on which an order is not negligible.
_FIRST_RING = 1
#: The column that holds the ring after the last such ring.
_END_RING = 2


class Tables(NamedTuple):
    """The precomputed Legendre functions P̄, and the cosines and sines along a ring, of one mesh."""

    #: P̄ on each ring, float32 (orders, rings / BLOCK, degrees, BLOCK).
    synthesis: np.ndarray
    #: P̄ times the quadrature weight, float32 (orders, degrees / BLOCK, rings, BLOCK).
    analysis: np.ndarray
    #: For each order: its count of degrees, its first ring and the ring after its last, int64
    #: (orders, 3).
    extents: np.ndarray
    #: For each block of rings: how many orders are not negligible there, int64 (rings / BLOCK,).
    reach: np.ndarray
    #: cos(order · ψ) and sin(order · ψ) over a quarter turn, float32 (orders, 2, azimuths).
    waves: np.ndarray


@intrinsic
def _multiply(_: Any, a: Any, at: Any, b: Any, bt: Any, c: Any, ct: Any, size: Any) -> Any:
    """Overwrite part of `c` with a matrix product whose rows are vectors of BLOCK floats.

    `a`, `b` and `c` are float32 arrays, read as flat memory. `at` = (a0, ai, ak), `bt` = (b0, bk)
    and `ct` = (c0, ci) give a start and strides in each, counted in floats. With `size` = (rows,
    depth), for each i < rows and n < BLOCK,

        c[c0 + i·ci + n] = Σ over k < depth of a[a0 + i·ai + k·ak] × b[b0 + k·bk + n].

    This is a numba intrinsic, which emits LLVM code that checks no bounds. Callers leave out the
    first argument, which is numba's typing context.
    """

    def emit(lanes: Lanes, builder: Any, *arguments: Any) -> None:
        a, (a0, ai, ak), b, (b0, bk), c, (c0, ci), (rows, depth) = arguments
        word, add, mul = Lanes.WORD, builder.add, builder.mul

        def place(array: Any, start: Any, index: Any, step: Any, kind: Any = FLOATS) -> Any:
            """Emit the address of array[start + index · step], as a pointer to `kind`."""
            address = lanes.pointer(array, add(start, mul(index, step)), FLOATS.element)
            return builder.bitcast(address, kind.as_pointer())

        with lanes.loop(builder.sdiv(add(rows, word(_TILE - 1)), word(_TILE))) as tile:
            indices = [add(mul(tile, word(_TILE)), word(n)) for n in range(_TILE)]
            # Rows past the end repeat the tile's first row, so a short tile needs no other code.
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
    """Fill all of the zeroed `tables` but `waves`, by the recurrences of the Legendre functions.

    For each m, P̄_mm = P̄_(m−1)(m−1) · sin(polar) · √(1 + 1/2m). The three-term recurrence in ℓ
    then gives the higher degrees.

    Args:
        folds: k, the order of the symmetry.
        degrees: The degrees ℓ that are held, falling.
        rings: Arrays with a value for each ring: cos(polar), sin(polar), the quadrature weight, and
            a tuple of three scratch arrays, of which the first must start as ones.
    """
    z, sine, areas, (sectoral, before, current) = rings
    for m in range(folds * (len(tables.extents) - 1) + 1):
        if m > 0:
            for ring in range(len(z)):
                sectoral[ring] *= sine[ring] * math.sqrt(1 + 1 / (2 * m))
        if m % folds:
            continue
        order = m // folds
        count = 0
        for ring in range(len(z)):
            before[ring] = 0
            current[ring] = sectoral[ring] if sectoral[ring] > 1e-200 else 0
        while count < len(degrees) and degrees[count] >= m:
            count += 1
        first = len(z)
        last = 0
        place = count - 1
        for ell in range(m, degrees[0] + 1):
            if ell == degrees[place]:
                for ring in range(len(z)):
                    value = current[ring]
                    if abs(value) > _NEGLIGIBLE:
                        first = min(first, ring)
                        last = max(last, ring + 1)
                        tables.synthesis[order, ring // BLOCK, place, ring % BLOCK] = value
                        # A cosine or sine of order m > 0 has a mean square of ½.
                        value *= areas[ring] * (2 if m else 1)
                        tables.analysis[order, place // BLOCK, ring, place % BLOCK] = value
                place -= 1
            up = math.sqrt((4 * (ell + 1) ** 2 - 1) / ((ell + 1) ** 2 - m**2))
            down = math.sqrt((ell**2 - m**2) / abs(4 * ell**2 - 1))
            for ring in range(len(z)):
                following = up * (z[ring] * current[ring] - down * before[ring])
                before[ring], current[ring] = current[ring], following
        tables.extents[order, DEGREE_COUNT] = count
        tables.extents[order, _FIRST_RING] = min(first, last)
        tables.extents[order, _END_RING] = last
        for block in range(first // BLOCK, -(-last // BLOCK)):
            tables.reach[block] = order + 1


def make_tables(
    folds: int, degrees: np.ndarray, polar: np.ndarray, areas: np.ndarray, quarter: np.ndarray
) -> Tables:
    """Return the tables of a mesh with `folds`-fold symmetry that holds the falling `degrees`.

    `polar` is each ring's polar angle, and `areas` is the quadrature weight of a node on it. The
    number of rings is a multiple of BLOCK. `quarter` holds the azimuths ψ in a quarter turn.
    """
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
    """Sum `harmonics` over the degrees, into the Fourier coefficients of each ring in `spectra`.

    spectra[order, row, ring] = Σ_ℓ harmonics[order, row, ℓ] × P̄_ℓm(ring). Blocks of rings on which
    an order is negligible are not written.
    """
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
    """Integrate `spectra` over the rings, and overwrite `harmonics` with the result × eigenvalues.

    harmonics[order, row, ℓ] = eigenvalues[row, ℓ] × Σ_ring weight × P̄_ℓm × spectra[order, row,
    ring]. A jump multiplies each degree by its eigenvalue, so this applies the jump too.
    """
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
    """Replace the parts of `strip`, each of `size` floats, by their sums and differences.

    The parts (a, b, c, d) become (a+b+c+d, a−b+c−d, a+b−c−d, a−b−c+d). That takes the values at the
    four images to the parts that hold even cosines, odd cosines, even sines and odd sines. The same
    sums lead back. A mirror-symmetric strip has two parts, which become (a+b, a−b).
    """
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
def _locate_waves(tables: Tables, spectra: np.ndarray, kind: int, index: int) -> tuple:
    """Return where one kind of wave is stored, for strip number `index`.

    `kind` is 0 for the cosines of even orders, 1 for those of odd orders, and 2 and 3 for the
    sines. Return its start in the flattened `tables.waves`; its (start, stride between orders) in
    the flattened `spectra`; and how many of its orders reach the strip's rings.
    """
    odd = kind % 2
    sine = kind // 2
    width = spectra.shape[1]
    start = odd * width + sine * (width - BLOCK) // 2 + index * BLOCK
    count = (tables.reach[index % len(tables.reach)] + 1 - odd) // 2
    return (2 * odd + sine) * tables.waves.shape[2], (start, 2 * width), count


@compiled()
def read_strip(tables: Tables, spectra: np.ndarray, index: int, strip: np.ndarray) -> None:
    """Overwrite `strip` with the values at the nodes of strip number `index`.

    This sums the Fourier series in `spectra` along each of the strip's rings.
    """
    size = tables.waves.shape[2]
    for kind in range(len(strip) // (size * BLOCK)):
        wave, source, count = _locate_waves(tables, spectra, kind, index)
        to = (kind * size * BLOCK, BLOCK)
        _multiply(tables.waves, (wave, 1, 4 * size), spectra, source, strip, to, (size, count))
    _mix_images(strip, size * BLOCK)


@compiled()
def write_strip(tables: Tables, strip: np.ndarray, index: int, spectra: np.ndarray) -> None:
    """Fourier-transform `strip` along its rings, into the place of strip `index` in `spectra`.

    `strip` is overwritten. The sums are not normalised, since `tables.analysis` has the weights.
    """
    size = tables.waves.shape[2]
    _mix_images(strip, size * BLOCK)
    for kind in range(len(strip) // (size * BLOCK)):
        wave, to, count = _locate_waves(tables, spectra, kind, index)
        source = (kind * size * BLOCK, BLOCK)
        _multiply(tables.waves, (wave, 4 * size, 1), strip, source, spectra, to, (count, size))
