"""Convert lawns to and from the standard form, in which the area is at most a half.

A lawn is the region on which the grasshopper must land. One whose share a of the sphere is above a
half is found by searching for its complement. With W the sum of the jump's weights, their success
probabilities are related by

    a (W − P) = (1 − a) (W − P of the complement).

Each function takes the problem with its posed area, in its `solved` form, and changes nothing if
that area is a half or less. Complementing twice changes nothing, so the two `standard_` functions
convert in either direction.

P is the probability that a jump succeeds, and W is `jump.total`. The posed area is the one that the
user asked for. The `solved` form has two lawns beyond π/2 mirrored to π − θ. An outline is a lawn
on the sphere itself, given by its boundary loops. A jump is the grasshopper's hop, through one
angle θ or a mix of weighted angles. A problem is a setup (the rule that lawns obey), a jump and an
area. A grid is a set of sites that sample the sphere. A search converts its starts with the
`standard_` functions, and its answers back with the `posed_` ones.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hopper_mpi.model.areas import HALF, rescaled
from hopper_mpi.model.lawns import highest
from hopper_mpi.model.problem import Problem
from hopper_mpi.outlines.outline import Loops, Outline, ScoredOutline, complement


def standard_loops(problem: Problem, lawns: Sequence[Loops]) -> list[Loops]:
    """Return each lawn's boundary loops, complemented if the area is above a half."""
    return list(map(complement, lawns) if problem.area > HALF else lawns)


def standard_lawns(problem: Problem, lawns: np.ndarray) -> np.ndarray:
    """Return lawns of 0s and 1s on a grid, complemented if the area is above a half."""
    return 1 - lawns if problem.area > HALF else lawns


def posed_lawns(problem: Problem, lawns: np.ndarray) -> np.ndarray:
    """Return standard lawns on a grid, of shape (lawns, sites), as lawns of the posed area.

    Rounding may leave a complement one site off its area, which is corrected.

    `highest` picks exactly the right number of sites, taking first those off the standard lawn.
    Only a setup with one lawn has an area other than a half.
    """
    if problem.area <= HALF:
        return lawns
    return highest(-lawns[0].astype(np.int8), problem.area).astype(np.uint8)[None]


def posed_outline(problem: Problem, scored: ScoredOutline) -> ScoredOutline:
    """Return an outline of the standard form as one of the posed area, with its P converted."""
    value = rescaled(scored.probability, problem.jump.total, problem.standard.area, problem.area)
    outline = Outline.of(standard_loops(problem, scored.outline.lawns))
    return replace(scored, outline=outline, probability=value)
