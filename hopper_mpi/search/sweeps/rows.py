"""The rows of the coupling matrix: adding one to the cached fields is the cost of a flip."""

from typing import NamedTuple

import numpy as np

from hopper_mpi.search.sweeps.lanes import CHUNK, add_computed
from hopper_mpi.support.compiled import compiled, inlined
from hopper_mpi.support.triples import product
from hopper_mpi.support.vectors import BLOCK

#: The integer that stands for the largest weight, φ(0) = 1/2.
PEAK = 8192


class Rows(NamedTuple):
    """Couplings between B blocks of spins, which are computed at each flip.

    A block's neighbours are listed in chunks, each for one image of the block at one angle of the
    jump. Every site has a bit mask of the chunk's blocks that its own circle crosses.
    A grid that is too coarse for a `profile` has no chunks, and holds the `dense` matrix instead.
    """

    xyz: np.ndarray  # float32 (B, 3, BLOCK)
    images: np.ndarray  # float32 (G, 3, 3)
    signs: np.ndarray  # int32 (G,)
    profiles: np.ndarray  # float32 (G, PROFILE_SIZE): see `add_computed`
    first_chunk: np.ndarray  # int64 (B + 1,)
    chunk_image: np.ndarray = np.empty(0, np.int32)  # (chunks,)
    chunk_blocks: np.ndarray = np.empty((0, CHUNK), np.int32)  # (chunks, CHUNK)
    chunk_masks: np.ndarray = np.empty((0, BLOCK), np.uint64)  # (chunks, BLOCK)
    dense: np.ndarray = np.empty((0, 0), np.int32)  # (B·BLOCK, B·BLOCK)
    partners: np.ndarray = np.empty(0, np.int32)  # (B·BLOCK,): where a jump of 0 or π lands
    bond: int = 0  # and its coupling


@inlined
def image_of(rows: Rows, image: int, block: int, lane: int) -> tuple:
    point = rows.xyz[block, 0, lane], rows.xyz[block, 1, lane], rows.xyz[block, 2, lane]
    return product(rows.images[image], point)


@inlined
def _same_image(rows: Rows, chunk: int, end: int) -> int:
    """The end of the run of chunks that begins with this one."""
    last = chunk + 1
    while last < end and rows.chunk_image[np.uint64(last)] == rows.chunk_image[np.uint64(chunk)]:
        last += 1
    return last


@inlined
def _add_run(
    rows: Rows, run: tuple, site: int, amount: int, field: np.ndarray, spins: np.ndarray | None
) -> int:
    """`run` holds its first chunk, the one after its last, and the bits that count in the first."""
    image = np.uint32(rows.chunk_image[np.uint64(run[0])])
    point = image_of(rows, image, np.uint64(site // BLOCK), site % BLOCK)
    sign, terms = rows.signs[image], rows.profiles[image]
    profile = (terms[0], terms[1], terms[2], terms[3], terms[4], terms[5], terms[6], terms[7])
    xyz, blocks, masks = rows.xyz, rows.chunk_blocks, rows.chunk_masks
    where = (run[0], run[1] - run[0], site % BLOCK, run[2])
    return sign * add_computed(
        xyz, blocks, masks, where, point, profile, field, sign * amount, spins
    )


@compiled()
def add_row(rows: Rows, site: int, amount: int, field: np.ndarray) -> None:
    """Add `amount` times the couplings of `site` to `field`."""
    if rows.bond:
        field[rows.partners[site]] += amount * rows.bond
    for other in range(len(rows.dense)):
        field[other] += amount * rows.dense[site, other]
    chunk = rows.first_chunk[site // BLOCK]
    end = rows.first_chunk[site // BLOCK + 1]
    while chunk < end:
        last = _same_image(rows, chunk, end)
        _add_run(rows, (chunk, last, -1), site, amount, field, None)
        chunk = last


@compiled()
def first_field(rows: Rows, spins: np.ndarray, field: np.ndarray) -> None:
    """Add the rows of all spins, for half the work: a weight between two blocks serves both.

    The rows must be computed and exactly symmetric, with no bond and no site coupled to itself.
    """
    for block in range(len(rows.xyz)):
        chunk = rows.first_chunk[block]
        end = rows.first_chunk[block + 1]
        while chunk < end:
            last = _same_image(rows, chunk, end)
            itself = np.int64(0)
            later = np.int64(0)
            # The blocks are in order.
            while chunk + 1 < last and rows.chunk_blocks[chunk + 1, 0] <= block:
                chunk += 1
            for slot in range(CHUNK):
                itself |= np.int64(rows.chunk_blocks[chunk, slot] == block) << slot
                later |= np.int64(rows.chunk_blocks[chunk, slot] > block) << slot
            for site in range(block * BLOCK, (block + 1) * BLOCK):
                if spins[site] and itself:
                    _add_run(rows, (chunk, chunk + 1, itself), site, spins[site], field, None)
                if spins[site] and (later or chunk + 1 < last):
                    felt = _add_run(rows, (chunk, last, later), site, spins[site], field, spins)
                    field[site] += felt
            chunk = last
