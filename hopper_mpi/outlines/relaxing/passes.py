"""The passes that relax one outline, at its own angle or on the way to another.

A lawn is the region of the unit sphere on which the grasshopper starts and must land, and P is the
chance that a jump of angle θ does land on it. An outline is a polygon for the lawn's edge, and to
relax it is to optimise it locally. The rough pass has few vertices and steps, and ranks outlines
cheaply. The fine pass has more of both. A last pass adds still more vertices if the edge has
ripples, which are fine waves.

The polygon error is the P that is lost by drawing a smooth edge as a polygon. It is scaled by
`jump.scale`, which is Σ |weight| for a mix of angles. `effort` is a key of PASSES, and `team` is
the MPI ranks that share the work. `candidates.py`, `transitions/` and the stages that pass outlines
between problems use these functions.

A `problem` is the jump and the rules that the lawn obeys, and `problem.at(θ)` is the same at
another angle. A `ScoredOutline` is an outline with its P, and the name and origin of its first
guess. ACCURACY is the error allowed in a stored P. A labyrinth is the fine pattern of bent stripes
that wins near θ = π/2.
"""

import contextlib
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hopper_mpi.model.likeness import is_same_shape
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import is_labyrinth
from hopper_mpi.outlines.checking.validity import check_valid_in
from hopper_mpi.outlines.harmonics import amplitudes_of
from hopper_mpi.outlines.outline import (
    ACCURACY,
    REACH,
    DegenerateOutline,
    Loops,
    Outline,
    OutlineStart,
    ScoredOutline,
    edge_length,
)
from hopper_mpi.outlines.relaxing.relax import relax
from hopper_mpi.outlines.scoring.probability import outline_probability
from hopper_mpi.outlines.scoring.score import TOLERANCE
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.team import Team

#: The longest step in θ between two rough passes, in radians. A shape survives a step of about
#: this.
_STEP = 0.04
#: An offer of the shape that is already held gets the fine pass only if its rough P trails by less
#: than this share of the rough pass's polygon error.
_BEHIND = 0.05


class Relaxation(NamedTuple):
    """The settings of one pass."""

    #: The P that polygons may lose against smooth curves.
    polygon_error: float
    #: The budget, in evaluations of the gradient.
    steps: int
    #: The error allowed in the P that ranks the outcomes.
    tolerance: float = TOLERANCE


#: For each effort: the rough pass, and the fine one.
PASSES = {
    "quick": (Relaxation(1e-5, 50, 2e-5), Relaxation(1e-6, 40)),
    "normal": (Relaxation(5e-6, 120, 1e-5), Relaxation(3e-7, 200)),
    "deep": (Relaxation(2e-6, 400, 3e-6), Relaxation(1e-7, 800)),
}
#: An outline has ripples if the fine pass gained over this many times the rough pass's polygon
#: error, which is more than finer polygons alone would explain.
_RIPPLED = 1
#: The last pass's polygon error, as a share of the fine pass's. Ripples gain from whatever vertices
#: they get, so a lower value trades time for P.
_RIPPLES_ERROR = 1 / 20
#: A rough outline may still win if its P is within this many of the rough pass's polygon errors of
#: the best. A wider margin costs more fine passes.
MARGIN = 8
#: An edge that is longer than this many times `jump.radius` (the distance of θ from 0 or π) gets
#: fewer steps, as 1/√length, since each step costs more.
_LONG = 1500


def _checked_probability(
    lawns: list[Loops], problem: Problem, tolerance: float, team: Team
) -> float:
    """Return the P of relaxed loops, to `tolerance`. Raises DegenerateOutline if they are invalid.

    What would be bad input from a user is only a failed start here.
    """
    try:
        check_valid_in(problem, lawns)
        return outline_probability(lawns, problem, tolerance, team)
    except InputError as error:
        raise DegenerateOutline(str(error)) from None


def relax_start(
    problem: Problem, start: OutlineStart, relaxation: Relaxation, team: Team
) -> ScoredOutline:
    """Relax a start (a first guess), and return the valid outline that it becomes, with its P.

    Raises DegenerateOutline if there is none. `relaxation` gives the pass's settings. A long edge
    gets only a share of its steps: see `_LONG`.
    """
    if not all(lawns := start.lawns()):
        raise DegenerateOutline("the lawn has no edge that is long enough to follow")
    share = min(1, math.sqrt(_LONG * problem.jump.radius / edge_length(lawns)))
    steps = math.ceil(relaxation.steps * share)
    lawns = relax(lawns, problem, relaxation.polygon_error, steps, start.rough, team)
    value = _checked_probability(lawns, problem, relaxation.tolerance, team)
    return ScoredOutline(Outline.of(lawns), value, start.name, start.origin)


def relax_again(
    problem: Problem, scored: ScoredOutline, relaxation: Relaxation, team: Team
) -> ScoredOutline:
    """Relax an existing outline for this problem, keeping its name and origin."""
    return relax_start(problem, OutlineStart.of(scored), relaxation, team)


def relax_finely(
    problem: Problem, rough: ScoredOutline, relaxation: Relaxation, team: Team
) -> ScoredOutline:
    """Return the outline after the fine pass, or `rough` itself if that fails or lowers P.

    Either way, its P is scored to the full accuracy. `rough` is the outcome of the rough pass, and
    `relaxation` is the fine pass's settings.
    """
    with contextlib.suppress(DegenerateOutline):
        if (fine := relax_again(problem, rough, relaxation, team)).probability >= rough.probability:
            return fine
    value = outline_probability(rough.outline.lawns, problem, team=team)
    return replace(rough, probability=value)


def relax_ripples(
    problem: Problem, scored: ScoredOutline, rough_probability: float, effort: str, team: Team
) -> ScoredOutline:
    """Relax `scored` once more with extra vertices, if it has ripples and that raises its P.

    `scored` has had the fine pass, and `rough_probability` was its P before that. Nothing is done
    at the effort "quick", or for a labyrinth, whose edge is very long.
    """
    rough, fine = PASSES[effort]
    is_rippled = (
        scored.probability - rough_probability > _RIPPLED * rough.polygon_error * problem.jump.scale
    )
    if not is_rippled or effort == "quick" or is_labyrinth(problem):
        return scored
    last = fine._replace(polygon_error=fine.polygon_error * _RIPPLES_ERROR)
    with contextlib.suppress(DegenerateOutline):
        found = relax_again(problem, scored, last, team)
        if found.probability > scored.probability + ACCURACY * problem.jump.scale:
            return found
    return scored


def relax_at_angle(
    scored: ScoredOutline, theta: float, problem: Problem, effort: str, team: Team
) -> ScoredOutline:
    """Take an outline from its own angle `theta`, in radians, to this problem's, by rough passes.

    The steps are at most `_STEP` apart, or wider if the whole way is longer than REACH. Raises
    DegenerateOutline if the outline degenerates on the way. This follows one family of shapes as θ
    changes, which one long step could lose.
    """
    goal = problem.jump.theta
    steps = math.ceil(min(abs(goal - theta), REACH) / _STEP)
    stops = np.linspace(theta, goal, steps + 1)[1:-1].tolist()
    for stop in [*map(problem.at, stops), problem]:
        scored = relax_again(stop, scored, PASSES[effort][0], team)
    return scored


def relax_offer(
    offer: ScoredOutline,
    theta: float,
    problem: Problem,
    held: ScoredOutline,
    effort: str,
    team: Team,
) -> ScoredOutline:
    """Relax `offer`, an outline from another problem at the angle `theta`, for this problem.

    `held` is this problem's best so far. The offer gets only rough passes if it then trails `held`
    by far, or trails it a little and has the same shape. Otherwise it gets the fine pass too, and
    any last pass for ripples. `stages/neighbours.py` calls this, since a shape found at one angle
    may beat what the search found at the next. The caller decides whether to keep the result.
    """
    rough_pass, fine_pass = PASSES[effort]
    rough = relax_at_angle(offer, theta, problem, effort, team)
    lead = (rough.probability - held.probability) / rough_pass.polygon_error / problem.jump.scale
    if lead < -MARGIN / 2:
        return rough
    if lead < -_BEHIND and is_same_shape(
        *(amplitudes_of(s.outline, problem) for s in (rough, held))
    ):
        return rough
    fine = relax_finely(problem, rough, fine_pass, team)
    return relax_ripples(problem, fine, rough.probability, effort, team)
