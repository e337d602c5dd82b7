"""The *starts* of a search on a grid: the lawns from which `grid_search.py` begins to cool.

A lawn is the region on which the grasshopper must land. It may be given by *colours*, which are +1
on it and −1 off it, or by *heights*: any function on the sphere that is highest on it. There is a
*layer* of those for each lawn of the setup. A *formula* is a named shape, such as a cogwheel, whose
heights have a closed form.

A `system` is the `SpinSystem` of one grid. It has `count` spins in each layer, and its
`from_shape`, `from_heights` and `from_colours` each return the packed spins of a valid lawn. Under
a symmetry one spin stands for several sites: `system.folding.sites[0]` lists each spin's own site,
and `folding.points` their positions.

A grid is a set of sites that stands for the sphere, and a search cools spins on them so that most
of the grasshopper's jumps stay on the lawn. The setup is the rule that says whether there is one
lawn or two. Packed spins are eight to a byte.
"""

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
    """A named lawn, whose spins are not made until an MPI rank comes to cool it."""

    #: Unique in its search. Checkpoints and random streams use it.
    name: str
    #: Returns the lawn's packed spins on a given system.
    bits: Callable[[SpinSystem], np.ndarray]
    #: A random lawn is cooled from the temperature at which patterns first appear. Others are only
    #: warmed enough to settle their edges.
    is_random: bool = False


def shaped_start(name: str, heights: Heights) -> Start:
    """Return a start from `heights`, a function from points (n, 3) to values (layers, n).

    Formulas, and the shapes that anneals find with no grid, enter a search this way.
    """
    return Start(name, lambda system: system.from_shape(heights))


def random_start(name: str, key: int) -> Start:
    """Return a start with random spins, drawn from the stream that `key` and `name` seed."""

    def bits(system: SpinSystem) -> np.ndarray:
        shape = (system.setup.layers, system.count)
        rng = np.random.default_rng(stream(key, name))
        return system.from_heights(rng.random(shape, np.float32) - 0.5)

    return Start(name, bits, is_random=True)


def given_start(name: str, grid: Grid, colours: np.ndarray) -> Start:
    """Return a start from `colours` of ±1 on `grid`, shape (layers, sites).

    With two layers, the first is where jumps start and the second is where they should land. On
    another grid, each spin takes the colour of the nearest site. Lawns that were found earlier, or
    that the user supplies, enter a search this way.
    """

    def bits(system: SpinSystem) -> np.ndarray:
        if grid is system.grid:
            return system.from_colours(colours[:, system.folding.sites[0]])
        return system.from_colours(colours[:, nearest_sites(grid, system.folding.points)])

    return Start(name, bits)


def tilted(formula: Formula, number: int) -> Formula:
    """Return the same shape about another axis, a different one for each `number` from 0.

    A lattice favours some directions of an edge, so a tilt can score better on it. The axes have
    polar angles of π/4 and π/2, two of each in turn. Their azimuths step by π/4, with an offset
    that keeps them off the lattice's own meridians.
    """
    polar = math.pi / 4 * (1 + number // 2 % 2)
    turn = frame(from_polar(np.array(polar), np.array(number * math.pi / 4 + 1 / 25)))
    return Formula(
        f"{formula.name}, tilt {number + 1}", lambda points: formula.heights(points @ turn.T)
    )
