"""Building the `Rows` of a grid's coupling matrix, once for each `SpinSystem`.

A site is coupled to those in its *shell*, the thin ring in which a jump from it can land. A flip
computes those couplings afresh, so all that is stored is where to look. Sites lie in *blocks* of
BLOCK neighbours. For each source block, the blocks that its shells may reach are listed in *chunks*
of up to CHUNK, with a bit mask for each source site of the blocks that its own shell crosses.

A `Folding` lets one spin stand for several sites, its *images* under a symmetry. A spin has G
shells: one for each image at each angle of the jump. `bands`, of shape (G, 2), holds the chord
lengths of each shell's inner and outer rims. A `Team` is the MPI ranks that share a task.

`rows` is the `Rows` being built, and a *lane* is a site's place in its block. `interaction` gives
the jump's couplings: `at(θ)` is its weight at 0 or π, a *profile* is a polynomial for the coupling
across a shell, and a coupling of 2·PEAK adds `unit` to the chance that a jump succeeds. The `setup`
is the rule for the lawn, on which jumps must land: one antipodal lawn (with opposite spins at
opposite sites), two such lawns, or one of any shape.

A grid is a set of sites that stands for the sphere, and the lawn is those whose spin is +1. A jump
is a hop of angle θ, or a mix of weighted angles.
"""

import math

import numpy as np

from hopper_mpi.grids.blocks import Blocks, blocks_in_shell, make_blocks
from hopper_mpi.grids.folding import Folding
from hopper_mpi.model.problem import Setup
from hopper_mpi.search.sweeps.interaction import Interaction
from hopper_mpi.search.sweeps.lanes import CHUNK, OUTSIDE, PROFILE_SIZE, bit_of_each, crossing_lanes
from hopper_mpi.search.sweeps.rows import PEAK, Rows, image_of
from hopper_mpi.support.compiled import compiled, helper
from hopper_mpi.support.team import Team, aligned_zeros
from hopper_mpi.support.triples import minus, product, row
from hopper_mpi.support.vectors import BLOCK

#: A margin on a shell's range of dot products, so that no coupling is missed. It exceeds the error
#: of a dot product of unit vectors in float32.
_ROUNDING = 6e-7
#: The ranks of a node are dealt this many consecutive blocks at a time. Fewer would balance their
#: work better, and interleave their writes more.
_BLOCKS_DEALT = 256


@helper
def _fill_chunk(
    rows: Rows, chunk: int, balls: np.ndarray, others: np.ndarray, circle: tuple, scratch: tuple
) -> None:
    """Write the target blocks and the masks of chunk number `chunk` into `rows`.

    Args:
        balls: The centre and radius of a ball around each block, shape (blocks, 4).
        others: The chunk's target blocks, at most CHUNK of them.
        circle: The centre of the source points, and the middle and the half-width of the shell's
            range of dot products.
        scratch: As in `_fill_chunks`, with the source points' offsets already filled in.
    """
    _, offsets, crossing = scratch
    crossing[:] = 0
    for slot in range(len(others)):
        rows.chunk_blocks[chunk, slot] = other = np.uint32(others[slot])
        ball = (*row(balls, other, 0), balls[other, 3])
        crossing[slot] = crossing_lanes(rows.xyz, other, ball, offsets, circle)
    for lane in range(BLOCK):
        rows.chunk_masks[chunk, lane] = bit_of_each(crossing, 1 << lane)


@helper
def _blocks_reached(
    blocks: Blocks, block: int, turn: np.ndarray, band: np.ndarray, found: np.ndarray
) -> tuple:
    """Find the blocks that one shell may reach from any site of `block`.

    `turn` is the 3 × 3 matrix that takes a site to the shell's centre, and `band` holds the chords
    of the shell's two rims. The blocks are written to `found`, unless that is empty. Return the
    image of the block's centre under `turn`, and the number of blocks.
    """
    centre = product(turn, row(blocks.balls, block, 0))
    radius = blocks.balls[block, 3]
    return centre, blocks_in_shell(blocks, centre, band[0] - radius, band[1] + radius, found)


@compiled()
def _count_chunks(
    rows: Rows, blocks: Blocks, bands: np.ndarray, mine: np.ndarray, no_list: np.ndarray
) -> None:
    """Count the chunks that each block b in `mine` needs, into `rows.first_chunk[b + 1]`.

    A cumulative sum then gives each block's first chunk. `no_list` is an empty array, which tells
    `_blocks_reached` only to count.
    """
    for block in mine:
        for image in range(len(rows.images)):
            _, count = _blocks_reached(blocks, block, rows.images[image], bands[image], no_list)
            rows.first_chunk[block + 1] += (count + CHUNK - 1) // CHUNK


@compiled()
def _fill_chunks(
    rows: Rows, blocks: Blocks, bands: np.ndarray, mine: np.ndarray, scratch: tuple
) -> None:
    """Write into `rows` the chunks of each block in `mine`, which are this rank's blocks.

    `scratch` holds three arrays, which are overwritten: the blocks reached, int32 (blocks,); each
    source point's offset from their centre and its length, float32 (4, BLOCK); and for each target
    block a mask of the source points that reach it, uint16 (CHUNK,).
    """
    found, offsets, _ = scratch
    for block in mine:
        chunk = rows.first_chunk[block]
        for image in range(len(rows.images)):
            centre, count = _blocks_reached(blocks, block, rows.images[image], bands[image], found)
            inner, outer = bands[image, 0], bands[image, 1]
            # Unit vectors a chord c apart have the dot product 1 − c²/2.
            middle = 1 - (outer**2 + inner**2) / 4
            reach = (outer**2 - inner**2) / 4 + _ROUNDING
            circle = (*centre, np.float32(middle), np.float32(reach))
            for lane in range(BLOCK):
                u, v, w = minus(image_of(rows, image, block, lane), centre)
                offsets[0, lane], offsets[1, lane], offsets[2, lane] = u, v, w
                offsets[3, lane] = math.sqrt(u * u + v * v + w * w)
            for first in range(0, count, CHUNK):
                others = found[first : min(first + CHUNK, count)]
                _fill_chunk(rows, chunk, blocks.balls, others, circle, scratch)
                rows.chunk_image[chunk] = image
                chunk += 1


def _bonded(rows: Rows, folding: Folding, setup: Setup, interaction: Interaction) -> Rows:
    """Return `rows` with the couplings of any jumps of exactly 0 or π that a mix holds.

    Such a jump couples a spin to a single partner: its antipode or, with two lawns, the same site
    of the other lawn. For one antipodal lawn it adds only a constant to the energy, and is left
    out.
    """
    weight = {
        Setup.ANTIPODAL: 0.0,
        Setup.TWO_LAWN: interaction.at(0) - interaction.at(math.pi),
        Setup.NON_ANTIPODAL: interaction.at(math.pi),
    }[setup]
    if not weight:
        return rows
    partners = np.arange(len(rows.xyz) * BLOCK, dtype=np.int32)
    sites = folding.sites[0]
    if setup is Setup.NON_ANTIPODAL:
        partners[: len(sites)] = np.argsort(sites)[np.asarray(folding.grid.antipodes)[sites]]
    bond = round(2 * PEAK * 2 * weight / interaction.sites / interaction.unit)
    return rows._replace(partners=partners, bond=bond)


def _chunked(rows: Rows, blocks: Blocks, bands: np.ndarray, team: Team) -> Rows:
    """Return `rows` with its chunks, in memory that the ranks of a node share.

    The ranks count the chunks together, to size the arrays, and then fill them.
    """
    every = np.arange(len(rows.xyz))
    mine = every[every // _BLOCKS_DEALT % team.node_size == team.node_rank]
    _count_chunks(rows, blocks, bands, mine, np.empty(0, np.int32))
    team.node_barrier()
    chunks = max(1, int(rows.first_chunk.sum()))
    rows = rows._replace(
        first_chunk=rows.first_chunk.cumsum(),
        chunk_image=team.shared_zeros((chunks,), np.int32),
        chunk_blocks=team.shared_zeros((chunks, CHUNK), np.int32),
        chunk_masks=team.shared_zeros((chunks, BLOCK), np.uint64),
    )
    found = np.empty(len(every), np.int32)
    scratch = (found, np.empty((4, BLOCK), np.float32), np.empty(CHUNK, np.uint16))
    _fill_chunks(rows, blocks, bands, mine, scratch)
    team.node_barrier()
    return rows


def _dense(rows: Rows, folding: Folding, interaction: Interaction) -> Rows:
    """Return `rows` with the whole matrix, summed over images, symmetrised and rounded.

    It serves a grid so coarse that no profile fits its shells.
    """
    points = folding.points
    matrix = np.zeros((len(rows.xyz) * BLOCK,) * 2)
    for sign, sites in zip(folding.signs, folding.sites, strict=True):
        couplings = interaction.couplings(folding.grid.points[sites, None], points)
        matrix[: len(points), : len(points)] += sign * couplings
    return rows._replace(dense=np.round((matrix + matrix.T) / 2).astype(np.int32))


def _blocks(folding: Folding) -> tuple[Blocks, np.ndarray]:
    """Return the spins' blocks, and their coordinates as float32 of shape (blocks, 3, BLOCK).

    The blocks' own float64 copy of the points is dropped, since only their balls are needed.
    """
    blocks = make_blocks(folding.points)
    padded = np.full((len(blocks.balls) * BLOCK, 3), OUTSIDE, np.float32)
    padded[: len(blocks.points)] = blocks.points
    xyz = aligned_zeros((len(blocks.balls), 3, BLOCK), np.float32)
    xyz[:] = padded.reshape(-1, BLOCK, 3).transpose(0, 2, 1)
    return blocks._replace(points=np.empty((0, 3)), balls=blocks.balls.astype(np.float32)), xyz


def build_rows(folding: Folding, setup: Setup, interaction: Interaction, team: Team) -> Rows:
    """Return the couplings between spins. The ranks of a node build one copy together.

    `profiles()` gives None if the grid needs a dense matrix. A shell with θ over π/2 is centred on
    the antipode, which `shell.side` = −1 gives.
    """
    blocks, xyz = team.once_per_node(lambda: _blocks(folding))
    profiles = interaction.profiles()
    images, signs, terms, bands = [], [], [], []  # for each image of the grid, at each angle
    for shell, sign, profile in profiles or ():
        for image, colour in zip(folding.images, folding.signs, strict=True):
            images.append(shell.side * image)
            signs.append(sign * colour)
            terms.append(profile)
            bands.append(shell.chords)
    rows = Rows(
        xyz=xyz,
        images=np.array(images, np.float32).reshape(-1, 3, 3),
        signs=np.array(signs, np.int32),
        profiles=np.array(terms, np.float32).reshape(-1, PROFILE_SIZE),
        first_chunk=team.shared_zeros((len(xyz) + 1,), np.int64),
    )
    if profiles is None:
        rows = _dense(rows, folding, interaction)
    else:
        rows = _chunked(rows, blocks, np.array(bands).reshape(-1, 2), team)
    return _bonded(rows, folding, setup, interaction)
