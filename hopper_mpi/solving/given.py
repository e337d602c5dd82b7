"""Convert a user's lawn, or any other result, into a start for a search.

A lawn is the region on which the grasshopper must land, and P is the probability that a jump
succeeds. A search finds both a lawn on a grid's sites and an outline (a lawn on the sphere itself,
as boundary loops), so a start is made in both forms. The source may have any setup, angle and grid.
This serves `starts` in a job and in `optimise`.

Every `problem` here is in its `solved` form, with two lawns beyond π/2 mirrored to π − θ.

A `problem` is a setup (the rule that lawns obey), a jump, and the lawn's area as a share of the
sphere. `setup.layers` is its number of lawns, 1 or 2. An antipodal lawn holds one of each pair of
opposite points. A `result` is what is known of some problem: its lawns on a grid, its outline, or
both. Colours are +1 on a lawn and −1 off it. A jump is the grasshopper's hop through the angle θ,
and a grid is a set of sites that sample the sphere. To trace a lawn is to draw loops around its
sites.
"""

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

#: An outline with no grid that is not valid for the problem is sampled on this grid, of about
#: 300,000 sites, and traced again. A finer grid would keep more detail, and take longer.
_RESAMPLING_GRID = "healpix:159"


class Given(NamedTuple):
    """A start for a search. If it is valid as it stands, the search never ends below its P."""

    name: str
    #: Tells this start from any other: see `start_digest`.
    digest: str
    #: The boundary loops of each lawn, or none if the search makes no outline.
    loops: list[Loops]
    #: The same loops with their P, if they are a valid outline as they stand.
    scored: ScoredOutline | None
    #: 0s and 1s of shape (lawns, sites) on the search's grid, if it has one.
    lawns: np.ndarray | None
    #: The P of `lawns`, if they are valid on that grid as they stand.
    grid_probability: float | None


def start_digest(result: Result) -> str:
    """Return a digest of the result's lawns, "+", and one of its outline. Either may be empty.

    It goes into a search's name, so that a search from another start counts as a new one.
    """
    arrays = (result.lawns, result.outline.vertices if result.outline else None)
    return "+".join("" if array is None else digest(array.tobytes()) for array in arrays)


def lawns_for(problem: Problem, result: Result, grid: Grid) -> np.ndarray:
    """Return the lawns of any result on `grid`, with the shape (lawns, sites) that `problem` needs.

    Each site takes the colour of the nearest site of the result's grid, or else that of its
    outline. A second lawn is the result's last one, complemented if the two angles lie on opposite
    sides of π/2. The area and the antipodal rule are not enforced.
    """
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
    """Return the result's outline with its P in `problem`, or None if it is not valid there.

    The outline is given the name `name`. An antipodal lawn serves as two lawns, together with
    its complement.
    """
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
    """Return `result` as a start called `name`, for a search of `problem` on `grid` or on none.

    Pass `with_loops=False` if the search makes no outline, to save tracing the lawns. With `grid`
    None, the start has only loops. A `result` that has no grid is traced on `_RESAMPLING_GRID` if
    its outline is not valid for `problem`.
    """
    lawns = value = None
    if grid:
        lawns = lawns_for(problem, result, grid)
        if problem.symmetry in (None, result.symmetry) and is_valid(problem, grid, lawns):
            value = probability(grid, lawns, problem.jump)
    loops = []
    if scored := _valid_outline(name, result, problem) if with_loops else None:
        loops = scored.outline.lawns
    elif with_loops:
        own = result.grid or build_grid(_RESAMPLING_GRID)
        layers = lawns_for(problem, result, own)
        loops = [trace(own, lawn, problem.setup.is_antipodal) for lawn in layers]
    return Given(name, start_digest(result), loops, scored, lawns, value)
