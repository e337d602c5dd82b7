"""The job key `starts`: lawns from other results files, as starting shapes for each search.

A lawn is the region on which the grasshopper must land after a jump of angle θ. The searches of a
campaign ask `StartingLawns` for those that suit their problem.

A problem is a setup (the rules for the lawn), a jump of angle θ and the lawn's area. The setup
`two_lawn` has a pair of lawns. A result is a problem with the best lawn that was found for it. A
search is one try at the best lawn, a grid is a set of sites on the sphere, and an outline is a lawn
as polygons.
"""

import math
from collections.abc import Sequence
from pathlib import Path

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.results.result import Result
from hopper_mpi.solving.given import Given, given_for, start_digest
from hopper_mpi.store.reader import ResultsFile, in_order
from hopper_mpi.support.errors import InputError

#: The number of lawns that a problem takes from each file. More offers more shapes, but each one
#: costs every search time.
_FROM_EACH = 4


def _read(path: Path) -> list[Result]:
    """Return all the results in a results file, sorted by setup, area and angle."""
    with ResultsFile(path) as file:
        return in_order(iter(file))


class StartingLawns:
    """The results in the files `paths`, from which each problem takes the nearest."""

    def __init__(self, paths: Sequence[Path] = ()) -> None:
        """Read every file now, and refuse one that holds no result."""
        self._files = list(map(_read, paths))
        for path, results in zip(paths, self._files, strict=True):
            if not results:
                raise InputError(f"{path} holds no lawn to start from. Remove it from 'starts'.")

    def _chosen(self, problem: Problem) -> list[Result]:
        """Return each file's results nearest to `problem`: by angle, then setup, then area.

        The `two_lawn` setup is solved at θ ≤ π/2, so for it a stored angle counts as min(θ, π − θ).
        """
        setup, jump = problem.setup, problem.jump

        def distance(result: Result) -> tuple:
            """Return a sort key. Gaps in θ are rounded to 1e-9 rad, so that equal ones tie."""
            theta = (
                min(result.theta, math.pi - result.theta)
                if setup is Setup.TWO_LAWN
                else result.theta
            )
            return (
                round(abs(theta - jump.theta), 9),
                result.setup is not setup,
                abs(result.area - problem.area),
            )

        return [
            result
            for results in self._files
            for result in sorted(results, key=distance)[:_FROM_EACH]
        ]

    def marks(self, problem: Problem) -> list[str]:
        """Return digests of the chosen lawns, so that a search is repeated if they change."""
        return list(map(start_digest, self._chosen(problem)))

    def given(self, problem: Problem, grid: Grid | None, with_loops: bool) -> list[Given]:
        """Return the chosen lawns as starts for `problem`, moved onto `grid` if there is one.

        `with_loops` also gives each its edge as polygons, for a search that makes an outline.
        `grid` is None where only an outline is sought.
        """
        return [
            given_for(problem, grid, f"start {n}: {result.key}", result, with_loops)
            for n, result in enumerate(self._chosen(problem), start=1)
        ]
