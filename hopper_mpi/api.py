"""Scoring and optimising one point, in this process."""

import math
import numbers
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hopper_mpi.errors import InputError
from hopper_mpi.grids.catalogue import PAPER, build_grid, paper_grid, parse_grid
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import check_resolution, is_endpoint
from hopper_mpi.model.probability import probability
from hopper_mpi.model.setups import (
    Setup,
    check_antipodes,
    check_lawns,
    mirrored,
    parse_setup,
)
from hopper_mpi.model.shapes import endpoint_solution
from hopper_mpi.search.pipeline import Search
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.settings import make_settings
from hopper_mpi.search.team import Team
from hopper_mpi.spelling import parse_angle, radians
from hopper_mpi.store.result import Result


def _point(theta: float | str, grid: Grid | str) -> tuple[float, Grid]:
    angle = radians(parse_angle(theta)) if isinstance(theta, str) else float(theta)
    if not 0 <= angle <= math.pi:
        raise InputError(f"theta is {theta}. Give radians from 0 to pi, or text such as '52deg'.")
    if isinstance(grid, str):
        grid = build_grid(paper_grid(angle) if parse_grid(grid) == PAPER else grid)
    if marginal := check_resolution(angle, grid.name, grid.size):
        warnings.warn(marginal, stacklevel=3)
    return angle, grid


def score(grid: Grid | str, lawns: ArrayLike, theta: float | str) -> float:
    """The discrete P of one lawn, shape (N,) or (1, N), or of L1 and L2, shape (2, N).

    A lawn holds 1 or True on exactly half of the sites. `theta` is radians, or text such as
    "0.29pi".
    """
    angle, grid = _point(theta, grid)
    if is_endpoint(angle):
        raise InputError("The discrete P is undefined at 0 and pi. Give an angle between them.")
    layers = np.atleast_2d(lawns)
    for lawn in layers if len(layers) == 2 else [layers]:
        check_lawns(Setup.NON_ANTIPODAL, grid, np.atleast_2d(lawn))
    return probability(grid, layers.astype(np.uint8), angle)


def optimise(
    theta: float | str,
    setup: str = "antipodal",
    grid: Grid | str = PAPER,
    *,
    effort: str = "normal",
    seed: int = 1,
    **settings: Any,
) -> Result:
    """The lawn that a sweep's first pass finds. `settings` are a job's search keys."""
    kind, chosen = parse_setup(setup), make_settings(effort, **settings)
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed must be a whole number from 0 up, not {seed!r}.")
    angle, grid = _point(theta, grid)
    check_antipodes(kind, grid)
    if is_endpoint(angle):
        lawns, exact = endpoint_solution(kind, angle, grid)
        return Result(kind, angle, grid, exact, lawns, {"analytic": True})
    mirror = kind is Setup.TWO_LAWN and angle > math.pi / 2
    recipe = Recipe(kind, math.pi - angle if mirror else angle, grid.size, chosen)
    outcome = Search(recipe, grid, seed, Team()).run()
    details = {"analytic": False, "effort": effort, "seed": seed}
    details |= {"winning_start": outcome.origin, "diagnostics": outcome.diagnostics}
    lawns = mirrored(outcome.lawns) if mirror else outcome.lawns
    return Result(kind, angle, grid, outcome.probability, lawns, details)
