"""Carrying a shape to another angle, by relaxing its outline on the way."""

import math

import numpy as np

from hopper_mpi.model.problem import Problem
from hopper_mpi.outlines.outline import REACH, Sharp
from hopper_mpi.outlines.relaxing.passes import MARGIN, PASSES, length_of, polished, relaxed

#: A shape survives a step of about so many radians.
_STEP = 0.04


def carried(sharp: Sharp, theta: float, problem: Problem, effort: str) -> Sharp | None:
    """An outline from the angle θ, roughly relaxed for this problem. None if it degenerates."""
    goal, found = problem.jump.theta, sharp
    steps = math.ceil(min(abs(goal - theta), REACH) / _STEP)
    for stop in [*map(problem.at, np.linspace(theta, goal, steps + 1)[1:-1].tolist()), problem]:
        if not (moved := relaxed(stop, found, effort, finely=False)):
            return None
        found = moved
    return found


def challenger(
    offer: Sharp, theta: float, problem: Problem, held: Sharp, effort: str
) -> Sharp | None:
    """An offer, carried here and finished. None once it is clear that it only repeats or trails."""
    if not (rough := carried(offer, theta, problem, effort)):
        return None
    lead = (rough.probability - held.probability) / PASSES[effort][0].loss / problem.jump.scale
    is_alike = abs(length_of(rough.outline.lawns) / length_of(held.outline.lawns) - 1) < 0.02
    if lead < (-0.05 if is_alike else -MARGIN / 2):
        return None
    fine = relaxed(problem, rough, effort, finely=True)
    return fine and polished(problem, fine, rough.probability, effort)
