"""The coupling matrix J of a grid's spins, and the kernels that add its rows to the fields.

Each site caches its *field* f_i = Σ_j J_ij s_j, so flipping spin i adds ±2 × row i of J to the
fields. That is nearly the whole cost of a Monte Carlo sweep. J_ij is an integer, and is 0 unless j
is in the *shell* of i: the thin ring in which a jump from i can land.

Sites are stored in *blocks* of BLOCK neighbours, and a site's place in its block is its *lane*.
Under a symmetry, one spin stands for several sites, its *images*. `couplings.py` builds the `Rows`,
and `moves.py` and `system.py` use them. Indices are cast to unsigned types to spare numba's test
for negative ones.

A grid is a set of sites that stands for the sphere. Spins are +1 on the lawn, where a grasshopper
must land after a jump of a fixed angle (or a mix of angles), and −1 off it.
"""

from typing import NamedTuple

import numpy as np

from hopper_mpi.search.sweeps.lanes import CHUNK, add_computed
from hopper_mpi.support.compiled import compiled, inlined
from hopper_mpi.support.triples import product
from hopper_mpi.support.vectors import BLOCK

#: The integer coupling that stands for the smoothing kernel's largest weight, φ(0) = 1/2. A larger
#: one would round the couplings less, but the fields must fit int32.
PEAK = 8192


class Rows(NamedTuple):
    """The couplings between B blocks of spins, in a form from which a flip computes them.

    There are G shells around a spin: one for each of its images at each angle of the jump. The
    blocks that one shell may reach from a source block are listed in *chunks* of up to CHUNK, one
    in each *slot*. Each site of the source block has a bit mask of the slots that its own shell
    crosses. A *profile* is the polynomial that gives the coupling across a shell.

    A grid too coarse for a profile has no chunks, and holds the `dense` matrix instead.
    """

    #: The coordinates of the spins' sites, float32 (B, 3, BLOCK).
    xyz: np.ndarray
    #: The matrices that take a site to the centre of each of its shells, float32 (G, 3, 3).
    images: np.ndarray
    #: The sign of the couplings in each shell, int32 (G,).
    signs: np.ndarray
    #: Each shell's profile, float32 (G, PROFILE_SIZE): see `add_computed`.
    profiles: np.ndarray
    #: Block b owns the chunks from `first_chunk[b]` up to `first_chunk[b + 1]`, int64 (B + 1,).
    first_chunk: np.ndarray
    #: The shell that each chunk serves, int32 (chunks,).
    chunk_image: np.ndarray = np.empty(0, np.int32)
    #: The target block in each slot, int32 (chunks, CHUNK).
    chunk_blocks: np.ndarray = np.empty((0, CHUNK), np.int32)
    #: For each lane of the source block, the slots that it reaches, uint64 (chunks, BLOCK).
    chunk_masks: np.ndarray = np.empty((0, BLOCK), np.uint64)
    #: The whole matrix, int32 (B·BLOCK, B·BLOCK), or else empty.
    dense: np.ndarray = np.empty((0, 0), np.int32)
    #: If the jump is a mix that holds 0 or π: the spin on which that jump lands, int32 (B·BLOCK,).
    partners: np.ndarray = np.empty(0, np.int32)
    #: The coupling of each spin to its partner, or 0 if there is none.
    bond: int = 0


@inlined
def image_of(rows: Rows, image: int, block: int, lane: int) -> tuple:
    """Return (x, y, z) of the centre of shell number `image`, for the site at `block`, `lane`."""
    point = rows.xyz[block, 0, lane], rows.xyz[block, 1, lane], rows.xyz[block, 2, lane]
    return product(rows.images[image], point)


@inlined
def _end_of_run(rows: Rows, chunk: int, end: int) -> int:
    """Return the first chunk after `chunk` that serves another shell, or `end` if none does.

    A run is the consecutive chunks of one shell, which one call of `_add_run` handles. `end` is the
    chunk after the source block's last.
    """
    last = chunk + 1
    while last < end and rows.chunk_image[np.uint64(last)] == rows.chunk_image[np.uint64(chunk)]:
        last += 1
    return last


@inlined
def _add_run(
    rows: Rows, run: tuple, site: int, amount: int, field: np.ndarray, spins: np.ndarray | None
) -> int:
    """Add `amount` × the couplings of `site` to `field`, over a run of chunks of one shell.

    `run` is (its first chunk, the chunk after its last, a mask of the slots that count in the first
    chunk), where a mask of −1 means all. Return Σ coupling × spin over the sites that were reached,
    or 0 if `spins` is None. Only `first_field` passes `spins`, to get the field at `site` from the
    same couplings.
    """
    first, end, first_slots = run
    image = np.uint32(rows.chunk_image[np.uint64(first)])
    point = image_of(rows, image, np.uint64(site // BLOCK), site % BLOCK)
    sign, terms = rows.signs[image], rows.profiles[image]
    profile = (terms[0], terms[1], terms[2], terms[3], terms[4], terms[5], terms[6], terms[7])
    xyz, blocks, masks = rows.xyz, rows.chunk_blocks, rows.chunk_masks
    where = (first, end - first, site % BLOCK, first_slots)
    return sign * add_computed(
        xyz, blocks, masks, where, point, profile, field, sign * amount, spins
    )


@compiled()
def add_row(rows: Rows, site: int, amount: int, field: np.ndarray) -> None:
    """Add `amount` × J[site, :] to `field`, which is int32 (B·BLOCK,), in place.

    `amount` is the change in the spin at `site`, which is ±2 for a flip.
    """
    if rows.bond:
        field[rows.partners[site]] += amount * rows.bond
    for other in range(len(rows.dense)):
        field[other] += amount * rows.dense[site, other]
    chunk = rows.first_chunk[site // BLOCK]
    end = rows.first_chunk[site // BLOCK + 1]
    while chunk < end:
        last = _end_of_run(rows, chunk, end)
        _add_run(rows, (chunk, last, -1), site, amount, field, None)
        chunk = last


@compiled()
def first_field(rows: Rows, spins: np.ndarray, field: np.ndarray) -> None:
    """Add J @ `spins` to `field` in place, for half the work of adding every row.

    A coupling between two blocks is computed once, from the earlier block, and is added to the
    fields at both ends. So J must be exactly symmetric and held in chunks, with no bond and no site
    coupled to itself. `spins` is int8 and `field` is int32, both of shape (B·BLOCK,). It gives a
    system's first replica its fields, when there is no earlier one to derive them from.
    """
    for block in range(len(rows.xyz)):
        chunk = rows.first_chunk[block]
        end = rows.first_chunk[block + 1]
        while chunk < end:
            last = _end_of_run(rows, chunk, end)
            # Bit masks of the slots that hold this block, and that hold later blocks.
            itself = np.int64(0)
            later = np.int64(0)
            # A run lists its blocks in rising order, so chunks of earlier blocks can be skipped.
            while chunk + 1 < last and rows.chunk_blocks[chunk + 1, 0] <= block:
                chunk += 1
            for slot in range(CHUNK):
                itself |= np.int64(rows.chunk_blocks[chunk, slot] == block) << slot
                later |= np.int64(rows.chunk_blocks[chunk, slot] > block) << slot
            for site in range(block * BLOCK, (block + 1) * BLOCK):
                if spins[site] and itself:
                    _add_run(rows, (chunk, chunk + 1, itself), site, spins[site], field, None)
                if spins[site] and (later or chunk + 1 < last):
                    from_later = _add_run(
                        rows, (chunk, last, later), site, spins[site], field, spins
                    )
                    field[site] += from_later
            chunk = last
