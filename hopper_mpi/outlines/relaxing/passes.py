"""The passes that relax one outline, and that carry it to another angle."""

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

#: A shape survives a step of about so many radians.
_STEP = 0.04
#: An offer of the shape that is held is finished only if its rough P is behind by less than this
#: share of that pass's loss.
_BEHIND = 0.05


class Relaxation(NamedTuple):
    #: The P that polygons may lose against smooth curves.
    polygon_error: float
    steps: int
    #: The error allowed in the P that ranks the outcomes.
    tolerance: float = TOLERANCE


#: For each effort: the rough pass, and the fine one.
PASSES = {
    "quick": (Relaxation(1e-5, 50, 2e-5), Relaxation(1e-6, 40)),
    "normal": (Relaxation(5e-6, 120, 1e-5), Relaxation(3e-7, 200)),
    "deep": (Relaxation(2e-6, 400, 3e-6), Relaxation(1e-7, 800)),
}
#: An outline has ripples if the fine pass gained over so many times the rough pass's loss.
_RIPPLED = 1
#: Ripples use whatever vertices they get, so a last pass has this share of the fine pass's loss.
_RIPPLES_ERROR = 1 / 20
#: A rough outline may still win if its P is within so many losses of the best.
MARGIN = 8
#: An edge longer than so many jumps gets fewer steps, since each costs more.
_LONG = 1500


def _checked_probability(
    lawns: list[Loops], problem: Problem, tolerance: float, team: Team
) -> float:
    """The P of loops that we made. What would be bad input from a user is a failed start here."""
    try:
        check_valid_in(problem, lawns)
        return outline_probability(lawns, problem, tolerance, team)
    except InputError as error:
        raise DegenerateOutline(str(error)) from None


def relax_start(
    problem: Problem, start: OutlineStart, relaxation: Relaxation, team: Team
) -> ScoredOutline:
    """A valid outline and its P. Raises DegenerateOutline if there is none."""
    if not all(lawns := start.lawns()):
        raise DegenerateOutline("the lawn has no edge that is long enough to follow")
    share = min(1, math.sqrt(_LONG * problem.jump.radius / edge_length(lawns)))
    steps = math.ceil(relaxation.steps * share)
    lawns = relax(lawns, problem, relaxation.polygon_error, steps, start.rough, team)
    value = _checked_probability(lawns, problem, relaxation.tolerance, team)
    return ScoredOutline(Outline.of(lawns), value, start.name, start.origin)


def relax_again(
    problem: Problem, sharp: ScoredOutline, relaxation: Relaxation, team: Team
) -> ScoredOutline:
    return relax_start(problem, OutlineStart.of(sharp), relaxation, team)


def relax_finely(
    problem: Problem, rough: ScoredOutline, relaxation: Relaxation, team: Team
) -> ScoredOutline:
    """The outline after the fine pass, unless that loses. Its P has the full accuracy."""
    with contextlib.suppress(DegenerateOutline):
        if (fine := relax_again(problem, rough, relaxation, team)).probability >= rough.probability:
            return fine
    value = outline_probability(rough.outline.lawns, problem, team=team)
    return replace(rough, probability=value)


def relax_ripples(
    problem: Problem, sharp: ScoredOutline, unfinished: float, effort: str, team: Team
) -> ScoredOutline:
    """The same outline with more vertices, if it has ripples."""
    rough, fine = PASSES[effort]
    is_rippled = (
        sharp.probability - unfinished > _RIPPLED * rough.polygon_error * problem.jump.scale
    )
    if not is_rippled or effort == "quick" or is_labyrinth(problem):
        return sharp
    last = fine._replace(polygon_error=fine.polygon_error * _RIPPLES_ERROR)
    with contextlib.suppress(DegenerateOutline):
        found = relax_again(problem, sharp, last, team)
        if found.probability > sharp.probability + ACCURACY * problem.jump.scale:
            return found
    return sharp


def relax_at_angle(
    sharp: ScoredOutline, theta: float, problem: Problem, effort: str, team: Team
) -> ScoredOutline:
    """An outline from the angle θ, roughly relaxed for this problem.

    Raises DegenerateOutline if it degenerates on the way.
    """
    goal = problem.jump.theta
    steps = math.ceil(min(abs(goal - theta), REACH) / _STEP)
    stops = np.linspace(theta, goal, steps + 1)[1:-1].tolist()
    for stop in [*map(problem.at, stops), problem]:
        sharp = relax_again(stop, sharp, PASSES[effort][0], team)
    return sharp


def relax_offer(
    offer: ScoredOutline,
    theta: float,
    problem: Problem,
    held: ScoredOutline,
    effort: str,
    team: Team,
) -> ScoredOutline:
    """An offer, carried here. It is finished, unless it only repeats or trails what is held."""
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
