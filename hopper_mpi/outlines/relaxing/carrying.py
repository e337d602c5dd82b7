"""Carrying a shape to another angle, by relaxing its outline on the way."""

import math

import numpy as np

from hopper_mpi.model.problem import Problem
from hopper_mpi.outlines.outline import REACH, Sharp
from hopper_mpi.outlines.relaxing.passes import (
    MARGIN,
    PASSES,
    finished,
    length_ratio,
    polished,
    relaxed,
)
from hopper_mpi.support.team import Team

#: A shape survives a step of about so many radians.
_STEP = 0.04
#: An offer whose length is within this share of the held outline's is the same shape. It is then
#: finished only if its rough P is behind by less than so many of that pass's losses.
_ALIKE, _BEHIND = 0.02, 0.05


def carried(sharp: Sharp, theta: float, problem: Problem, effort: str, team: Team) -> Sharp:
    """An outline from the angle θ, roughly relaxed for this problem.

    Raises ArithmeticError if it degenerates on the way.
    """
    goal = problem.jump.theta
    steps = math.ceil(min(abs(goal - theta), REACH) / _STEP)
    stops = np.linspace(theta, goal, steps + 1)[1:-1].tolist()
    for stop in [*map(problem.at, stops), problem]:
        sharp = relaxed(stop, sharp, PASSES[effort][0], team)
    return sharp


def challenger(
    offer: Sharp, theta: float, problem: Problem, held: Sharp, effort: str, team: Team
) -> Sharp:
    """An offer, carried here. It is finished, unless it only repeats or trails what is held."""
    rough_pass, fine_pass = PASSES[effort]
    rough = carried(offer, theta, problem, effort, team)
    lead = (rough.probability - held.probability) / rough_pass.loss / problem.jump.scale
    is_alike = abs(length_ratio(rough, held) - 1) < _ALIKE
    if lead < (-_BEHIND if is_alike else -MARGIN / 2):
        return rough
    return polished(
        problem, finished(problem, rough, fine_pass, team), rough.probability, effort, team
    )
