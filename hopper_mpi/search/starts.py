"""The lawns that enter a search on a grid."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.blocks import nearest_sites
from hopper_mpi.grids.grid import Grid, frame, from_polar
from hopper_mpi.model.shapes import Heights
from hopper_mpi.outlines.formulas import Formula
from hopper_mpi.search.sweeps.system import SpinSystem
from hopper_mpi.support.streams import stream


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
    """From colours of ±1 on a grid, for where jumps start and should land."""

    def bits(system: SpinSystem) -> np.ndarray:
        if grid is system.grid:
            return system.from_colours(colours[:, system.folding.sites[0]])
        return system.from_colours(colours[:, nearest_sites(grid, system.folding.points)])

    return Start(name, bits)


def tilted(formula: Formula, number: int) -> Formula:
    """The same shape about another axis, for each `number` from 0.

    The axes are half-way down and then on the equator, and just off any meridian of a lattice.
    """
    polar = math.pi / 4 * (1 + number // 2 % 2)
    turn = frame(from_polar(np.array(polar), np.array(number * math.pi / 4 + 1 / 25)))
    return Formula(
        f"{formula.name}, tilt {number + 1}", lambda points: formula.heights(points @ turn.T)
    )
