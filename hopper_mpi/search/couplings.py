"""Building the coupling rows of a folded grid."""

import math

import numpy as np

from hopper_mpi.compiled import compiled
from hopper_mpi.grids.blocks import BLOCK, Blocks, blocks_in_shell, make_blocks
from hopper_mpi.grids.folding import Folding
from hopper_mpi.model.jump import Jump
from hopper_mpi.search.cost import ENTRY_BYTES, TABLE_BYTES
from hopper_mpi.search.lanes import DEGREE, lowest_bit, touches
from hopper_mpi.search.rows import CHUNK, PEAK, Rows, add_row, aligned_zeros, image_of

_FAR_AWAY = 4.0
_TOLERANCE = 1e-4
_LARGEST = 2**15 - 1


@compiled()
def _list_chunks(rows: Rows, blocks: Blocks, band: tuple, found: np.ndarray) -> tuple[int, int]:
    """Fill the chunks, and count them and their set bits. With no room for chunks, bound both."""
    squares = (np.float32(band[0] ** 2), np.float32(band[1] ** 2))
    chunk = bits = 0
    for block in range(len(blocks.balls)):
        ball = blocks.balls[block]
        for image in range(len(rows.images)):
            turn = rows.images[image]
            x = turn[0, 0] * ball[0] + turn[0, 1] * ball[1] + turn[0, 2] * ball[2]
            y = turn[1, 0] * ball[0] + turn[1, 1] * ball[1] + turn[1, 2] * ball[2]
            z = turn[2, 0] * ball[0] + turn[2, 1] * ball[1] + turn[2, 2] * ball[2]
            count = blocks_in_shell(blocks, x, y, z, band[0] - ball[3], band[1] + ball[3], found)
            for start in range(0, count, CHUNK):
                if len(rows.chunk_image):
                    targets = found[start : min(start + CHUNK, count)]
                    bits += _fill_chunk(rows, chunk, block, image, targets, squares)
                chunk += 1
        rows.first_chunk[block + 1] = chunk
    return chunk, bits


@compiled()
def _fill_chunk(
    rows: Rows, chunk: int, block: int, image: int, targets: np.ndarray, squares: tuple
) -> int:
    rows.chunk_image[chunk] = image
    for slot in range(len(targets)):
        rows.chunk_blocks[chunk, slot] = targets[slot]
    bits = 0
    for lane in range(BLOCK):
        point = image_of(rows.xyz, rows.images, image, block, lane)
        mask = np.uint64(0)
        for slot in range(len(targets)):
            hit = touches(rows.xyz, targets[slot], point, squares)
            mask |= np.uint64(hit) << np.uint64(slot)
            bits += hit
        rows.chunk_masks[chunk, lane] = mask
    return bits


@compiled()
def _tabulate(
    rows: Rows, first: np.ndarray, blocks: np.ndarray, table: np.ndarray, scratch: np.ndarray
) -> None:
    """Store each computed row, block by block.

    Images that meet the same block share an entry. What does not fit in it is left for the next.
    """
    entry = 0
    for site in range(len(scratch)):
        add_row(rows, site, 1, scratch)
        for chunk in range(rows.first_chunk[site // BLOCK], rows.first_chunk[site // BLOCK + 1]):
            mask = rows.chunk_masks[chunk, site % BLOCK]
            while mask:
                blocks[entry] = rows.chunk_blocks[chunk, lowest_bit(mask)]
                weights = scratch[blocks[entry] * BLOCK :]
                size = 0
                for lane in range(BLOCK):
                    part = min(max(weights[lane], -_LARGEST), _LARGEST)
                    table[entry, lane], weights[lane] = part, weights[lane] - part
                    size |= abs(part)
                entry += size > 0
                mask &= mask - np.uint64(1)
        first[site + 1] = entry


def _with_room(rows: Rows, chunks: int) -> Rows:
    return rows._replace(
        chunk_image=np.empty(chunks, np.int32),
        chunk_blocks=np.empty((chunks, CHUNK), np.int32),
        chunk_masks=np.empty((chunks, BLOCK), np.uint64),
    )


def _dense(rows: Rows, folding: Folding, jump: Jump) -> Rows:
    """Rows from the definition, for grids so coarse that no short polynomial fits the weights."""
    points, count = folding.points, len(rows.xyz)
    matrix = np.zeros((count * BLOCK, count * BLOCK))
    for sign, sites in zip(folding.signs, folding.sites, strict=True):
        weights = jump.weights(folding.grid.points[sites, None], points)
        matrix[: len(points), : len(points)] += sign * weights
    return rows._replace(
        first_entry=np.arange(len(matrix) + 1) * count,
        entry_block=np.tile(np.arange(count, dtype=np.int32), len(matrix)),
        table=np.round(PEAK * (matrix + matrix.T)).astype(np.int16).reshape(-1, BLOCK),
    )


def build_rows(folding: Folding, jump: Jump, table_bytes: int = TABLE_BYTES) -> Rows:
    """The couplings between spins, in units where φ(0) is PEAK."""
    blocks = make_blocks(folding.points)
    count = len(blocks.balls)
    padded = np.full((count * BLOCK, 3), _FAR_AWAY, np.float32)
    padded[: len(blocks.points)] = blocks.points
    xyz = aligned_zeros((count, 3, BLOCK), np.float32)
    xyz[:] = padded.reshape(count, BLOCK, 3).transpose(0, 2, 1)
    inner, outer = jump.chords
    powers, error = jump.polynomial(DEGREE)
    law = (2 / (outer - inner), (inner + outer) / (inner - outer), *powers * math.sqrt(2 * PEAK))
    nothing = np.empty(0, np.int32)
    rows = Rows(
        xyz,
        (jump.side * folding.images).astype(np.float32),
        folding.signs.astype(np.int32),
        tuple(map(np.float32, law)),
        np.zeros(count + 1, np.int64),
        *(nothing, nothing, nothing),
        *(np.empty(0, np.int64), nothing, np.empty((0, BLOCK), np.int16)),
    )
    rows = _with_room(rows, 0)
    if error > _TOLERANCE:
        return _dense(rows, folding, jump)

    found = np.empty(count, np.int32)
    rows = _with_room(rows, _list_chunks(rows, blocks, jump.chords, found)[0])
    entries = _list_chunks(rows, blocks, jump.chords, found)[1]
    if entries * ENTRY_BYTES > table_bytes:
        return rows
    first, targets = np.zeros(count * BLOCK + 1, np.int64), np.empty(entries + 1, np.int32)
    table = aligned_zeros((entries + 1, BLOCK), np.int16)
    _tabulate(rows, first, targets, table, aligned_zeros((count * BLOCK,), np.int32))
    return _with_room(rows, 0)._replace(first_entry=first, entry_block=targets, table=table)
