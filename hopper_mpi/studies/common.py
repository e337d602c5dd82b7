"""What the studies share."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from hopper_mpi.errors import InputError, warn
from hopper_mpi.figures.plate import Plate
from hopper_mpi.grids.catalogue import PAPER, build_grid, grid_size, parse_grid
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import check_resolution, is_endpoint
from hopper_mpi.model.setups import Setup, check_antipodes
from hopper_mpi.tracking import track


class Findings(NamedTuple):
    #: The first is named for the study, and its rows are NAME.csv.
    plates: list[Plate]
    #: The outcome in a few sentences.
    lines: list[str]


def over_pi(theta: float) -> float:
    return round(theta / math.pi, 9)


def checked_grids(
    names: Sequence[str], angles: Sequence[float], setup: Setup = Setup.ANTIPODAL
) -> list[Grid]:
    """The grids, once every one of them is known to resolve every angle."""
    if any(map(is_endpoint, angles)):
        raise InputError("The discrete P is undefined at 0 and pi. Give angles between them.")
    names = list(dict.fromkeys(map(parse_grid, names)))
    if PAPER in names:
        raise InputError("A study needs named grids, such as tdesign:52978 or healpix:159.")
    pairs = itertools.product(names, angles)
    marginal = [check_resolution(theta, name, grid_size(name)) for name, theta in pairs]
    if marginal := list(filter(None, marginal)):
        others = f" {len(marginal) - 1} more cases are marginal too." if len(marginal) > 1 else ""
        warn(f"{marginal[0]}{others}")
    grids = [build_grid(name) for name in track(names, "Building grids")]
    for grid in grids:
        check_antipodes(setup, grid)
    return grids


def kind_of(grid: Grid) -> str:
    return grid.name.partition(":")[0]
