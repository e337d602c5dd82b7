"""The job key `starts`: lawns from other results files that join each search."""

import math
from collections.abc import Sequence
from pathlib import Path

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.results.result import Result
from hopper_mpi.solving.given import Given, given_for, start_digest
from hopper_mpi.store.reader import ResultsFile, in_order
from hopper_mpi.support.errors import InputError

#: From each file, a point takes the lawns at the nearest angles, its own setup's first.
_FROM_EACH = 4


def _read(path: Path) -> list[Result]:
    with ResultsFile(path) as file:
        return in_order(iter(file))


class StartingLawns:
    def __init__(self, paths: Sequence[Path] = ()) -> None:
        self._files = list(map(_read, paths))
        for path, results in zip(paths, self._files, strict=True):
            if not results:
                raise InputError(f"{path} holds no lawn to start from. Remove it from 'starts'.")

    def _chosen(self, problem: Problem) -> list[Result]:
        setup, jump = problem.setup, problem.jump

        def distance(result: Result) -> tuple:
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
        """What these lawns add to a search's signature."""
        return list(map(start_digest, self._chosen(problem)))

    def given(self, problem: Problem, grid: Grid | None, with_loops: bool) -> list[Given]:
        return [
            given_for(problem, grid, f"start {n}: {result.key}", result, with_loops)
            for n, result in enumerate(self._chosen(problem), start=1)
        ]
