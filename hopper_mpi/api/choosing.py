"""Choosing results by setup, angle, area, grid, kernel and symmetry, spelled as in a job.

`load_results`, `Results.select` and the commands' flags all use `Filter`. Numbers match to the six
digits that tables print, so that a value can be copied from one. A jump is an angle θ, or a mix of
weighted angles.

`jump.terms` lists its pairs (θ, weight). A lawn is the region of the sphere on which the
grasshopper must land. The setup gives the rules for it, the area is its share of the sphere, and
the symmetry is the k of any k-fold symmetry about z. The kernel is the spread or smoothing of θ. A
`problem` holds all of these, and a point is a problem on a grid of sites.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from hopper_mpi.grids.catalogue import GridRule, parse_grid, stored_name
from hopper_mpi.grids.grid import Grid
from hopper_mpi.jobs import values
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.resolution import choose_grid
from hopper_mpi.results.result import Result
from hopper_mpi.support.errors import InputError, suggestion
from hopper_mpi.support.spelling import only_one
from hopper_mpi.support.tables import printable

T = TypeVar("T")
Found = TypeVar("Found", bound=Result)
#: Angles this close match, so that the six digits of θ/π that are printed find one. In radians.
_NEAR_ANGLE = 3e-6
#: Areas this close match: a little over half a unit in the sixth decimal.
_NEAR_AREA = 5.1e-7
#: Weights match if they differ by this share of themselves, which allows for six digits.
_NEAR_WEIGHT = 5e-6
#: The keywords that a `Filter` accepts.
_NAMES = ("setup", "theta", "grid", "kernel", "symmetry", "area")


def listed(name: str, read: Callable[[Any], tuple[T, ...]], value: object) -> tuple[T, ...]:
    """Return `read(value)`, with the argument's `name` in any error, or () for None.

    `read` converts a user's value to a tuple, and None means that the argument was not given.
    """
    try:
        return () if value is None else read(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def single(name: str, read: Callable[[Any], tuple[T, ...]], value: object) -> T | None:
    """Return the one value that `read(value)` gives, or None for None. Refuse several.

    This reads an argument that takes one value. `name` is that argument's, for errors, and None
    means that it was not given.
    """
    return None if value is None else only_one(listed(name, read, value), name)


def _grid_name(text: str) -> str:
    """Return a grid's standard name, or `text` itself, since an imported grid may have any."""
    try:
        return parse_grid(text)
    except InputError:
        return text


def _grids(value: Any) -> tuple[GridRule, ...]:
    """Read a list of grids. A stored name may hold commas, so each text also counts whole."""
    return (*values.grids(value, convert=str), *values.texts(value))


def _are_near_jumps(a: Jump, b: Jump) -> bool:
    """Return whether two jumps have the same angles and weights, to about six digits."""
    return len(a.terms) == len(b.terms) and all(
        abs(theta - other_theta) <= _NEAR_ANGLE
        and math.isclose(weight, other_weight, rel_tol=_NEAR_WEIGHT)
        for (theta, weight), (other_theta, other_weight) in zip(a.terms, b.terms, strict=True)
    )


def _are_near_areas(a: float, b: float) -> bool:
    """Return whether two shares of the sphere agree to the six decimals that tables print."""
    return abs(a - b) <= _NEAR_AREA


def _print_alike(a: Result, b: Result) -> bool:
    """Tell whether two results' points differ only beyond the sixth digit."""
    return (
        (a.setup, a.key.grid, a.kernel, a.symmetry) == (b.setup, b.key.grid, b.kernel, b.symmetry)
        and _are_near_areas(a.area, b.area)
        and _are_near_jumps(a.jump, b.jump)
    )


class Filter:
    """Chooses results. Each filter is one value, a list, or None for any."""

    def __init__(self, **filters: object) -> None:
        """Read the filters, whose keywords are those in `_NAMES`. Refuse any other."""
        if unknown := filters.keys() - set(_NAMES):
            name = min(unknown)
            raise InputError(f"{name!r} is not a filter. {suggestion(name, _NAMES)}")
        self._setups = listed("setup", values.setups, filters.get("setup"))
        self._jumps = listed("theta", values.jumps, filters.get("theta"))
        self._kernels = listed("kernel", values.kernel_names, filters.get("kernel"))
        self._symmetries = listed("symmetry", values.symmetries, filters.get("symmetry"))
        self._areas = listed("area", values.areas, filters.get("area"))
        grids = listed("grid", _grids, filters.get("grid"))
        self._names = [grid for grid in grids if isinstance(grid, str)]
        self._grids = [grid for grid in grids if isinstance(grid, Grid)]

    def _is_named(self, grid: str, problem: Problem) -> bool:
        """Return whether a wanted name, such as "auto", means the stored `grid` for `problem`."""
        chosen = (choose_grid(_grid_name(text), problem.jump, problem.area) for text in self._names)
        return not {grid, printable(grid)}.isdisjoint([*self._names, *map(stored_name, chosen)])

    def may_keep(self, problem: Problem, grid: str) -> bool:
        """Return whether a result is worth reading, when only its grid's name is known.

        `grid` is that name. `load_results` asks this first, so that it need not read unwanted
        lawns.
        """
        jump = problem.jump
        return (
            (not self._setups or problem.setup in self._setups)
            and (not self._areas or any(_are_near_areas(problem.area, a) for a in self._areas))
            and (not self._kernels or str(jump.kernel) in self._kernels)
            and (not self._symmetries or (problem.symmetry or 1) in self._symmetries)
            and (not self._names or bool(self._grids) or self._is_named(grid, problem))
            and (not self._jumps or any(_are_near_jumps(jump, other) for other in self._jumps))
        )

    def keeps(self, result: Result) -> bool:
        """Return whether a result passes. A wanted `Grid` object matches by its points.

        Here "points" are the positions of the grid's sites.
        """
        problem, grid, name = result.problem, result.grid, result.key.grid
        return self.may_keep(problem, name) and (
            not self._grids
            or self._is_named(name, problem)
            or any(grid and grid.has_points_of(other) for other in self._grids)
        )

    def choose(self, results: Iterable[Found]) -> list[Found]:
        """Return the results that it keeps. An exact match displaces one that is only near."""
        jumps = set(map(str, self._jumps))

        def is_exact(result: Result) -> bool:
            """Return whether the result has a wanted jump and area, and not just near ones."""
            has_jump = not jumps or str(result.jump) in jumps
            return has_jump and (not self._areas or result.area in self._areas)

        kept = list(filter(self.keeps, results))
        exact = list(filter(is_exact, kept))
        return [
            result
            for result in kept
            if is_exact(result) or not any(_print_alike(result, other) for other in exact)
        ]
