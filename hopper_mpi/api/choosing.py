"""Choosing results by setup, angle, grid and kernel, spelled as in a job."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from yaml import Node

from hopper_mpi.grids.catalogue import parse_grid, stored_name
from hopper_mpi.jobs import values
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.resolution import choose_grid
from hopper_mpi.support.errors import InputError, suggestion
from hopper_mpi.support.lists import only_one

T = TypeVar("T")
#: Angles this close are the same, so that six digits of θ/π find one. In radians.
_SAME = 3e-6
_NAMES = ("setup", "theta", "grid", "kernel")


def listed(name: str, read: Callable[[Node], tuple[T, ...]], value: object) -> tuple[T, ...]:
    """From a flag's words or a Python value. None gives nothing."""
    try:
        return () if value is None else read(values.to_node(name, value))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def single(name: str, read: Callable[[Node], tuple[T, ...]], value: object) -> T | None:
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
    """Each argument is one value, a list, or None for any."""

    def __init__(
        self, setup: object = None, theta: object = None, grid: object = None, kernel: object = None
    ) -> None:
        self._setups = listed("setup", values.setups, setup)
        self._jumps = listed("theta", values.jumps, theta)
        self._grids = listed("grid", lambda node: values.grids(node, str), grid)
        self._kernels = listed("kernel", values.kernels, kernel)

    @classmethod
    def of(cls, filters: dict[str, object]) -> "Filter":
        for name in filters.keys() - set(_NAMES):
            raise InputError(f"{name!r} is not a filter. {suggestion(name, _NAMES)}")
        return cls(**filters)

    def __bool__(self) -> bool:
        return bool(self._setups or self._jumps or self._grids or self._kernels)

    def __call__(self, problem: Problem, grid: str) -> bool:
        jump = problem.jump
        names = [stored_name(choose_grid(_grid_name(text), jump)) for text in self._grids]
        return (
            (not self._setups or problem.setup in self._setups)
            and (not self._kernels or jump.kernel in self._kernels)
            and (not self._grids or grid in (*self._grids, *names))
            and (not self._jumps or any(_is_same(jump, other) for other in self._jumps))
        )
