"""Lawns from elsewhere that join a search."""

import math
from typing import NamedTuple

import numpy as np

from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import to_colours


class Offer(NamedTuple):
    """A lawn from another file, or from the user, on the search's own grid."""

    name: str
    #: ±1 for where jumps start and, if there are two lawns, for where they should land.
    colours: np.ndarray
    #: Given only if the lawn is valid where it is offered, and scores this there as it stands.
    probability: float | None = None


def colours_for(problem: Problem, lawns: np.ndarray, found_at: Jump) -> np.ndarray:
    """Lawns from any setup, as ±1 for where the jumps of this one start and should land."""
    colours = to_colours(lawns)
    crosses = (found_at.theta > math.pi / 2) != (problem.jump.theta > math.pi / 2)
    return np.array([colours[0], -colours[-1] if crosses else colours[-1]][: problem.setup.layers])
