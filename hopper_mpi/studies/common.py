"""What the studies share."""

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
    #: The first is named for the study, and its rows are NAME.csv.
    plates: list[Plate]
    #: The outcome in a few sentences.
    lines: list[str]


def study_grids(
    names: Sequence[str], angles: Sequence[float], setup: Setup = Setup.ANTIPODAL
) -> list[Grid]:
    """The grids, once every one of them is known to resolve every angle."""
    if any(map(is_endpoint, angles)):
        raise InputError("The discrete P is undefined at 0 and pi. Give angles between them.")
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
    """A search with no outline or bound, for the paper's studies of the grid's own lawns."""
    return optimise(theta, grid=grid, sharpen=False, bound=False, **keys)


def antipodal_at(theta: float) -> Problem:
    return Problem(Setup.ANTIPODAL, Jump.at(theta))


def antipodal_system(theta: float, folding: Folding) -> SpinSystem:
    cost = Cost(antipodal_at(theta), folding.grid.size, len(folding.sites))
    return SpinSystem(cost, folding)


def kind_of(grid: Grid) -> str:
    return grid.name.partition(":")[0]


def grid_row(grid: Grid, theta: float) -> Row:
    point = {"grid": grid.name, "kind": kind_of(grid), "sites": grid.size}
    return point | {"theta_over_pi": over_pi(theta)}
