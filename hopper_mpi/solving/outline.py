"""Make a problem's best outline from starts of any kind, for `solve.py` and `stored.py`.

An outline is a lawn (the region on which the grasshopper must land) on the sphere itself, as loops
of great-circle arcs, and P is its success probability. Each start is relaxed, or optimised locally,
and the best is kept. The plain shape is the hemisphere or cap, or two opposite caps where those
score more.

Every `problem` here is in its `solved` form, with two lawns beyond π/2 mirrored to π − θ. Starts
are for its `standard` form, which complements an area above a half.

A `problem` is a setup (the rule that lawns obey), a jump, and the lawn's area as a share of the
sphere. A start is a lawn from which relaxing begins, and a rough one has an edge that was traced
from samples. A `ScoredOutline` is an outline with its P. An effort (quick, normal or deep) sets how
much work is spent. A `team` is the MPI ranks that share the work, and `team.state` is their
checkpoint, a nested dict (a `State`). A jitter is a random spread of the jump's angle. A jump is
the grasshopper's hop through θ, and a grid is a set of sites that sample the sphere.
"""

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
    """Return a start whose loops are traced around lawns on a grid, once they are needed.

    `lawns` holds 0s and 1s of shape (lawns, sites), for the problem's standard form. This lets a
    lawn that was found on `grid` be relaxed. The start is called `name`.
    """

    def loops() -> list[Loops]:
        return [trace(grid, lawn, problem.setup.is_antipodal) for lawn in lawns]

    return OutlineStart(name, loops, Origin.GRID, rough=True)


def given_outline(problem: Problem, start: Given) -> OutlineStart:
    """Return a user's start in the standard form. It is rough if it had to be traced on a grid.

    A search adds this to the starts that it passes to `best_outline`.
    """
    loops = standard_loops(problem, start.loops)
    return OutlineStart(start.name, lambda: loops, Origin.START, rough=not start.scored)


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
    """Relax the starts at `effort`, and return the best outline as a dict that can be checkpointed.

    The dict has "best", the state of a `ScoredOutline` for `problem`, and "amplitudes", the
    spherical-harmonic amplitudes of each start's outline by name. If there is no outline, it has
    only "failure", the cause.

    `floors` are valid outlines that compete as they stand, so the best is never below them.
    `with_formulas` adds the starts that come from formulas, and `with_plain_shape` lets the plain
    shape compete. Nothing is relaxed if all lawns tie, or if the only angles that matter are 0 and
    π.

    Otherwise the starts are relaxed for the `simplified` problem, which has the same best lawn:
    its weights are normalised, and angles at which all lawns tie are dropped.
    """
    standard = problem.standard
    # A jitter is part of the problem, but a grid's smoothing kernel is not, so that is removed.
    exact = standard if standard.jump.jitter else standard.without_jitter
    found = failure = None
    amplitudes: State = {}
    if is_flat(exact) or (simple := simplified(exact)).jump.has_only_endpoints:
        with_plain_shape = True
    else:
        try:
            found, amplitudes = sharpen(simple, starts, effort, with_formulas, team, team.state)
        except DegenerateOutline as error:
            failure = str(error)
    # The plain shape's P is exact, so another outline must beat it by more than the scoring error.
    if with_plain_shape and (
        not found or found.probability <= plain_shape(simple).probability + TOLERANCE
    ):
        found = plain_shape(exact)
    elif found and simple != exact:
        found = replace(found, probability=outline_probability(found.outline.lawns, exact))
    if not (candidates := [*floors, posed_outline(problem, found)] if found else floors):
        return {"failure": failure}
    best = max(candidates, key=lambda scored: scored.probability)
    return {"best": best.to_state(), "amplitudes": amplitudes}


def outlined(result: Result, outcome: State, effort: str) -> Result:
    """Return the result with the `outcome` of `best_outline`, which was made at `effort`.

    A new outline replaces any that the result had. A failure is only noted in the details. This is
    the last step in giving a result its outline.
    """
    if "failure" in outcome:
        return with_details(result, sharpening={"effort": effort, "failure": outcome["failure"]})
    scored = with_outline(result, ScoredOutline.from_state(outcome["best"]), {"effort": effort})
    return replace(scored, details=result.details | scored.details)
