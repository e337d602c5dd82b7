"""A user's lawn, or any other result, as a start for a search."""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.blocks import nearest_sites
from hopper_mpi.grids.catalogue import build_grid
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.lawns import is_valid, to_colours, to_lawns
from hopper_mpi.model.probability import probability
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.outlines.checking.validity import check_valid_in
from hopper_mpi.outlines.outline import Loops, Origin, Outline, ScoredOutline
from hopper_mpi.outlines.scoring.probability import outline_probability
from hopper_mpi.outlines.tracing.trace import lawns_on, trace
from hopper_mpi.results.mirroring import as_two_lawns, at_jump
from hopper_mpi.results.result import Result, digest, grid_lawn
from hopper_mpi.support.errors import InputError

#: An outline that is not valid where it is given is made so by way of this grid's sites.
_GO_BETWEEN = "healpix:159"


class Given(NamedTuple):
    """A start, for a problem as it is `solved`. A search never ends below a P that it has."""

    name: str
    #: Tells it from any other start.
    digest: str
    #: Each lawn's loops; and those with their P, if they are a valid outline as they stand.
    loops: list[Loops]
    sharp: ScoredOutline | None
    #: On the search's grid, if it has one; and their P, if they are valid there as they stand.
    lawns: np.ndarray | None
    grid_probability: float | None


def start_digest(result: Result) -> str:
    """A digest of its lawns, then "+", and then one of its outline. Either may be empty."""
    arrays = (result.lawns, result.outline.vertices if result.outline else None)
    return "+".join("" if array is None else digest(array.tobytes()) for array in arrays)


def lawns_for(problem: Problem, result: Result, grid: Grid) -> np.ndarray:
    """The lawns of a result of any setup, angle and grid, as this problem's on this grid."""
    if result.outline and not result.grid:
        lawns = lawns_on(result.outline, grid, result.problem)
    else:
        own, lawns, _ = grid_lawn(result)
        lawns = lawns if own.has_points_of(grid) else lawns[:, nearest_sites(own, grid.points)]
    colours = to_colours(lawns)
    crosses = (result.theta > math.pi / 2) != (problem.jump.theta > math.pi / 2)
    layers = [colours[0], -colours[-1] if crosses else colours[-1]]
    return to_lawns(np.array(layers[: problem.setup.layers]))


def _valid_outline(name: str, result: Result, problem: Problem) -> ScoredOutline | None:
    if problem.setup is Setup.TWO_LAWN and result.setup is Setup.ANTIPODAL:
        result = as_two_lawns(result)
    outline = at_jump(result, result.problem.solved.jump).outline
    if outline and result.setup.layers == problem.setup.layers:
        with contextlib.suppress(InputError):
            check_valid_in(problem, outline.lawns)
            value = outline_probability(outline.lawns, problem)
            return ScoredOutline(Outline.of(outline.lawns), value, name, Origin.START)
    return None


def given_for(
    problem: Problem, grid: Grid | None, name: str, result: Result, with_loops: bool = True
) -> Given:
    """Loops are only needed by a search that makes an outline."""
    lawns = value = None
    if grid:
        lawns = lawns_for(problem, result, grid)
        if problem.symmetry in (None, result.symmetry) and is_valid(problem, grid, lawns):
            value = probability(grid, lawns, problem.jump)
    loops = []
    if sharp := _valid_outline(name, result, problem) if with_loops else None:
        loops = sharp.outline.lawns
    elif with_loops:
        own = result.grid or build_grid(_GO_BETWEEN)
        layers = lawns_for(problem, result, own)
        loops = [trace(own, lawn, problem.setup.is_antipodal) for lawn in layers]
    return Given(name, start_digest(result), loops, sharp, lawns, value)
