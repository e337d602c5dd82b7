"""The lawns that enter a search. Formulas in θ make them: no stored answer is ever looked up."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.blocks import nearest_sites
from hopper_mpi.grids.grid import Grid, frame
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.lawns import to_colours
from hopper_mpi.model.problem import Problem
from hopper_mpi.search.sweeps.system import SpinSystem
from hopper_mpi.support.streams import stream

Heights = Callable[[np.ndarray], np.ndarray]


class Start(NamedTuple):
    #: Unique in its search.
    name: str
    #: Makes its spins, which is put off until a rank comes to cool it.
    bits: Callable[[SpinSystem], np.ndarray]
    #: A random lawn is cooled from where patterns first appear. Others only settle.
    is_random: bool = False


def shaped_start(name: str, heights: Heights) -> Start:
    """From a function that gives the heights of all layers at any points."""
    return Start(name, lambda system: system.from_shape(heights))


def random_start(name: str, key: int) -> Start:
    def bits(system: SpinSystem) -> np.ndarray:
        shape = (system.setup.layers, system.count)
        rng = np.random.default_rng(stream(key, name))
        return system.from_heights(rng.random(shape, np.float32) - 0.5)

    return Start(name, bits, is_random=True)


def given_start(name: str, grid: Grid, colours: np.ndarray) -> Start:
    """From colours of ±1 on a grid, as in an `Offer`."""

    def bits(system: SpinSystem) -> np.ndarray:
        if grid is system.grid:
            return system.from_colours(colours[:, system.folding.sites[0]])
        return system.from_colours(colours[:, nearest_sites(grid, system.folding.points)])

    return Start(name, bits)


@dataclass(frozen=True, eq=False)
class Formula:
    name: str
    #: Heights for where jumps start and, if there are two lawns, for where they should land.
    shape: Heights
    landing: Heights | None = None
    sign: int = 1
    #: The shape's axis, if it is not z.
    axis: np.ndarray | None = None

    def tilted(self, number: int, axis: np.ndarray) -> "Formula":
        return replace(self, name=f"{self.name}, tilt {number}", axis=axis)

    def heights(self, layers: int, points: np.ndarray) -> np.ndarray:
        points = points if self.axis is None else points @ frame(self.axis).T
        first = self.shape(points)
        if layers == 1:
            return first[None]
        return np.array([first, self.sign * (self.landing(points) if self.landing else first)])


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
