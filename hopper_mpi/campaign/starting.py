"""The job key `starts`: lawns from other results files that join each search."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hopper_mpi.campaign.messages import Gift
from hopper_mpi.errors import InputError
from hopper_mpi.grids.blocks import nearest_sites
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.probability import probability
from hopper_mpi.model.setups import Setup, check_lawns, to_colours, to_lawns
from hopper_mpi.store.reader import load_results
from hopper_mpi.store.result import Result, digest, jump_of, key_of

#: From each file, a point takes the lawns at the nearest angles, its own setup's first.
_FROM_EACH = 4


def colours_for(setup: Setup, jump: Jump, lawns: np.ndarray, found_at: Jump) -> np.ndarray:
    """Lawns from any setup, as ±1 for where the jumps of this one start and should land."""
    colours = to_colours(lawns)
    crosses = (found_at.theta > math.pi / 2) != (jump.theta > math.pi / 2)
    return np.array([colours[0], -colours[-1] if crosses else colours[-1]][: setup.layers])


class StartingLawns:
    def __init__(self, paths: Sequence[Path] = ()) -> None:
        self._files = [load_results(path) for path in paths]
        for path, results in zip(paths, self._files, strict=True):
            if not results:
                raise InputError(f"{path} holds no lawn to start from. Remove it from 'starts'.")

    def _chosen(self, setup: Setup, jump: Jump) -> list[Result]:
        def distance(result: Result) -> tuple:
            theta = (
                min(result.theta, math.pi - result.theta)
                if setup is Setup.TWO_LAWN
                else result.theta
            )
            return round(abs(theta - jump.theta), 9), result.setup is not setup

        return [
            one for results in self._files for one in sorted(results, key=distance)[:_FROM_EACH]
        ]

    def marks(self, setup: Setup, jump: Jump) -> list[str]:
        """What these lawns add to a search's signature."""
        return [digest(result.lawns.tobytes()) for result in self._chosen(setup, jump)]

    def gifts(self, setup: Setup, jump: Jump, grid: Grid) -> list[Gift]:
        gifts = []
        for number, result in enumerate(self._chosen(setup, jump), start=1):
            colours, exact = colours_for(setup, jump, result.lawns, jump_of(result)), None
            if (
                result.grid.size != grid.size
                or np.abs(result.grid.points - grid.points).max() > 1e-12
            ):
                colours = colours[:, nearest_sites(result.grid, grid.points)]
            try:
                check_lawns(setup, grid, to_lawns(colours))
                exact = probability(grid, to_lawns(colours), jump)
            except InputError:
                pass  # the search makes it valid
            gifts.append(Gift(f"start {number}: {key_of(result)}", grid.name, colours, exact))
        return gifts
