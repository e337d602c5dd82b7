"""A point's outline, from starts of any kind. Problems here are as they are `solved`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import is_flat, simplified
from hopper_mpi.outlines.drawn import plain_shape
from hopper_mpi.outlines.outline import (
    DegenerateOutline,
    Loops,
    Origin,
    OutlineStart,
    ScoredOutline,
)
from hopper_mpi.outlines.relaxing.sharpen import sharpen
from hopper_mpi.outlines.scoring.probability import outline_probability
from hopper_mpi.outlines.scoring.score import TOLERANCE
from hopper_mpi.outlines.tracing.trace import trace
from hopper_mpi.results.outline import with_outline
from hopper_mpi.results.result import Result, with_details
from hopper_mpi.solving.given import Given
from hopper_mpi.solving.standard import posed_outline, standard_loops
from hopper_mpi.support.team import State, Within


def traced_start(name: str, grid: Grid, lawns: np.ndarray, problem: Problem) -> OutlineStart:
    """From lawns of the problem's standard form."""

    def loops() -> list[Loops]:
        return [trace(grid, lawn, problem.setup.is_antipodal) for lawn in lawns]

    return OutlineStart(name, loops, Origin.GRID, rough=True)


def given_outline(problem: Problem, start: Given) -> OutlineStart:
    loops = standard_loops(problem, start.loops)
    return OutlineStart(start.name, lambda: loops, Origin.START, rough=not start.sharp)


def best_outline(
    problem: Problem,
    starts: Sequence[OutlineStart],
    effort: str,
    team: Within,
    *,
    floors: Sequence[ScoredOutline] = (),
    with_formulas: bool = False,
    with_plain_shape: bool = False,
) -> State:
    """The `best` outline and the `amplitudes` of `Sharpened`; or else the cause of its `failure`.

    It is never below the `floors`, which are valid outlines, nor `with_plain_shape` below that.
    """
    standard = problem.standard
    exact = standard if standard.jump.jitter else standard.without_jitter  # nor any smoothing
    found = failure = None
    amplitudes: State = {}
    if is_flat(exact) or (simple := simplified(exact)).jump.has_only_endpoints:
        with_plain_shape = True
    else:
        try:
            found, amplitudes = sharpen(simple, starts, effort, with_formulas, team, team.state)
        except DegenerateOutline as error:
            failure = str(error)
    # The hemisphere's P is exact, so it yields only to a gain beyond the others' error.
    if with_plain_shape and (
        not found or found.probability <= plain_shape(simple).probability + TOLERANCE
    ):
        found = plain_shape(exact)
    elif found and simple != exact:
        found = replace(found, probability=outline_probability(found.outline.lawns, exact))
    if not (rivals := [*floors, posed_outline(problem, found)] if found else floors):
        return {"failure": failure}
    best = max(rivals, key=lambda sharp: sharp.probability)
    return {"best": best.to_state(), "amplitudes": amplitudes}


def outlined(result: Result, outcome: State, effort: str) -> Result:
    """The result with the outcome of `best_outline`, in place of any outline that it had."""
    if "failure" in outcome:
        return with_details(result, sharpening={"effort": effort, "failure": outcome["failure"]})
    sharp = with_outline(result, ScoredOutline.from_state(outcome["best"]), {"effort": effort})
    return replace(sharp, details=result.details | sharp.details)
