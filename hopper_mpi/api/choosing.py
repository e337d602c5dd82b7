"""Choosing results by setup, angle, area, grid, kernel and symmetry, spelled as in a job."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from hopper_mpi.grids.catalogue import parse_grid, stored_name
from hopper_mpi.grids.grid import Grid
from hopper_mpi.jobs import values
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.resolution import choose_grid
from hopper_mpi.results.result import Result
from hopper_mpi.support.errors import InputError, suggestion
from hopper_mpi.support.spelling import only_one

T = TypeVar("T")
#: Angles this close are the same, so that six digits of θ/π find one. In radians.
_SAME = 3e-6
_NAMES = ("setup", "theta", "grid", "kernel", "symmetry", "area")


def listed(name: str, read: Callable[[Any], tuple[T, ...]], value: object) -> tuple[T, ...]:
    """Read a flag's words or a Python value, with its name in any error. None gives nothing."""
    try:
        return () if value is None else read(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def single(name: str, read: Callable[[Any], tuple[T, ...]], value: object) -> T | None:
    return None if value is None else only_one(listed(name, read, value), name)


def _grid_name(text: str) -> str:
    """A file from another program may give its grid any name."""
    try:
        return parse_grid(text)
    except InputError:
        return text


def _is_same(a: Jump, b: Jump) -> bool:
    return len(a.terms) == len(b.terms) and np.abs(np.subtract(a.terms, b.terms)).max() <= _SAME


class Filter:
    """Chooses results. Each filter is one value, a list, or None for any."""

    def __init__(self, **filters: object) -> None:
        if unknown := filters.keys() - set(_NAMES):
            name = min(unknown)
            raise InputError(f"{name!r} is not a filter. {suggestion(name, _NAMES)}")
        self._setups = listed("setup", values.setups, filters.get("setup"))
        self._jumps = listed("theta", values.jumps, filters.get("theta"))
        self._kernels = listed("kernel", values.kernels, filters.get("kernel"))
        self._symmetries = listed("symmetry", values.symmetries, filters.get("symmetry"))
        self._areas = listed("area", values.areas, filters.get("area"))
        grids = listed("grid", partial(values.grids, convert=str), filters.get("grid"))
        self._names = [grid for grid in grids if isinstance(grid, str)]
        self._grids = [grid for grid in grids if isinstance(grid, Grid)]

    def _is_named(self, grid: str, problem: Problem) -> bool:
        chosen = (choose_grid(_grid_name(text), problem.jump, problem.area) for text in self._names)
        return grid in (*self._names, *map(stored_name, chosen))

    def may_keep(self, problem: Problem, grid: str) -> bool:
        """Whether a result is worth reading, when only the name of its grid is known."""
        jump = problem.jump
        return (
            (not self._setups or problem.setup in self._setups)
            and (not self._areas or problem.area in self._areas)
            and (not self._kernels or jump.kernel in self._kernels)
            and (not self._symmetries or (problem.symmetry or 1) in self._symmetries)
            and (not self._names or bool(self._grids) or self._is_named(grid, problem))
            and (not self._jumps or any(_is_same(jump, other) for other in self._jumps))
        )

    def keeps(self, result: Result) -> bool:
        problem, grid = result.problem, result.grid
        return self.may_keep(problem, grid.name) and (
            not self._grids
            or self._is_named(grid.name, problem)
            or any(map(grid.has_points_of, self._grids))
        )
