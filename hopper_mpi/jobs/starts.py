"""The job key `starts`: lawns from other results files that join each search."""

import math
from collections.abc import Sequence
from pathlib import Path

from hopper_mpi.grids.blocks import nearest_sites
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.lawns import is_valid, to_lawns
from hopper_mpi.model.probability import probability
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.results.result import Result, digest
from hopper_mpi.search.starts import Offer, colours_for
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
        return [digest(result.lawns.tobytes()) for result in self._chosen(problem)]

    def offers(self, problem: Problem, grid: Grid) -> list[Offer]:
        chosen = enumerate(self._chosen(problem), start=1)
        return [offer_of(f"start {n}: {result.key}", result, problem, grid) for n, result in chosen]


def offer_of(name: str, result: Result, problem: Problem, grid: Grid) -> Offer:
    """Any result's lawn, on this grid, with its P here if it is valid as it stands."""
    colours = colours_for(problem, result.lawns, result.jump)
    if not result.grid.has_points_of(grid):
        colours = colours[:, nearest_sites(result.grid, grid.points)]
    lawns = to_lawns(colours)
    if problem.symmetry in (None, result.symmetry) and is_valid(problem, grid, lawns):
        return Offer(name, colours, probability(grid, lawns, problem.jump))
    return Offer(name, colours)  # the search makes it valid
