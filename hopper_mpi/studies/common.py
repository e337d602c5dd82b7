"""What the studies share: their result, their checked grids, and short forms of common problems.

A lawn is the region on which the grasshopper must land after a jump of angle `theta`, in radians.
In the antipodal setup, it holds exactly one of each pair of opposite points. On a grid, a lawn is a
spin at each site, and its chance of success is the discrete P. The paper is Llamas et al.,
arXiv:2603.08579. A grid is a finite set of sites that stands in for the sphere. A problem is a
setup (the rules) with a jump. An outline is a lawn's exact boundary, and a bound is a proven limit
on P.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from hopper_mpi.api.points import optimise
from hopper_mpi.figures.plate import Plate
from hopper_mpi.grids.catalogue import AUTO, PAPER, parse_grid
from hopper_mpi.grids.folding import Folding
from hopper_mpi.grids.grid import Grid
from hopper_mpi.jobs.checks import checked_grids
from hopper_mpi.jobs.job import make_settings
from hopper_mpi.model.jump import Jump, is_endpoint, over_pi
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.results.result import Result
from hopper_mpi.search.sweeps.cost import Cost
from hopper_mpi.search.sweeps.system import SpinSystem
from hopper_mpi.support.errors import InputError, warn
from hopper_mpi.support.tables import Row


class Findings(NamedTuple):
    """What a study returns: figures with their tables, and lines to print."""

    #: The figures. The first is named for the study, and its rows are NAME.csv.
    plates: list[Plate]
    #: The outcome in a few sentences.
    lines: list[str]


def study_grids(
    names: Sequence[str], angles: Sequence[float], setup: Setup = Setup.ANTIPODAL
) -> list[Grid]:
    """Build the grids `names`, after checking that each suits `setup` and resolves all `angles`.

    The angles are in radians. A grid that is only marginally fine enough gives a warning. A grid
    resolves an angle if its sites are close enough for that jump. Studies call this first, so that
    bad input fails before any search.
    """
    if any(map(is_endpoint, angles)):
        raise InputError("The discrete P is undefined at 0 and pi. Give angles between them.")
    # These two are rules that choose a grid by the angle, and not grids.
    if {PAPER, AUTO} & set(names := list(map(parse_grid, names))):
        raise InputError("A study needs named grids, such as tdesign:52978 or healpix:159.")
    grids, warnings = checked_grids(
        [(Problem(setup, Jump.at(theta)), name) for theta in angles for name in names],
        make_settings("quick"),
    )
    for warning in warnings:
        warn(warning)
    return list(grids.values())


def on_the_grid(theta: float, grid: Grid | str, **keys: Any) -> Result:
    """Search for the best lawn on `grid` alone, with no outline or bound, as in the paper.

    `keys` are further options of `optimise`. `grid` is a grid or its name. Studies of the grid's
    own effects use this.
    """
    return optimise(theta, grid=grid, sharpen=False, bound=False, **keys)


def antipodal_at(theta: float) -> Problem:
    """Return the problem of one antipodal lawn, with jumps of `theta` radians."""
    return Problem(Setup.ANTIPODAL, Jump.at(theta))


def antipodal_system(theta: float, folding: Folding) -> SpinSystem:
    """Return the spin system for the antipodal problem at `theta`.

    `folding` is a grid reduced by its symmetry, so that one spin stands for a set of sites. The
    system runs Monte Carlo on those spins, and its `Cost` estimates the work that this takes. It
    serves studies that set or flip spins themselves, without a full search.
    """
    cost = Cost(antipodal_at(theta), folding.grid.size, len(folding.sites))
    return SpinSystem(cost, folding)


def kind_of(grid: Grid) -> str:
    """Return the kind of a grid, such as "healpix" for healpix:159.

    Studies group their curves and panels by kind.
    """
    return grid.name.partition(":")[0]


def grid_row(grid: Grid, theta: float) -> Row:
    """Return the columns that identify a grid and an angle in a study's table."""
    point = {"grid": grid.name, "kind": kind_of(grid), "sites": grid.size}
    return point | {"theta_over_pi": over_pi(theta)}
