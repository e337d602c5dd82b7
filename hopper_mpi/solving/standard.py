"""The way in and the way out for an area above a half, whose complement is what is searched.

Each function takes the problem as it is `solved`. Complementing twice changes nothing, so those
for lawns and outlines serve both ways.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hopper_mpi.model.areas import HALF, rescaled
from hopper_mpi.model.lawns import highest
from hopper_mpi.model.problem import Problem
from hopper_mpi.outlines.outline import Loops, Outline, ScoredOutline, complement


def standard_loops(problem: Problem, lawns: Sequence[Loops]) -> list[Loops]:
    return list(map(complement, lawns) if problem.area > HALF else lawns)


def standard_lawns(problem: Problem, lawns: np.ndarray) -> np.ndarray:
    return 1 - lawns if problem.area > HALF else lawns


def posed_lawns(problem: Problem, lawns: np.ndarray) -> np.ndarray:
    """Rounding may leave a complement one site off its area, which is put right."""
    if problem.area <= HALF:
        return lawns
    return highest(-lawns[0].astype(np.int8), problem.area).astype(np.uint8)[None]


def posed_outline(problem: Problem, sharp: ScoredOutline) -> ScoredOutline:
    value = rescaled(sharp.probability, problem.jump.total, problem.standard.area, problem.area)
    outline = Outline.of(standard_loops(problem, sharp.outline.lawns))
    return replace(sharp, outline=outline, probability=value)
