"""Small searches, which compile the code and time this machine."""

import time
from dataclasses import replace

from hopper_mpi.grids.catalogue import build_grid
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.pipeline import Search
from hopper_mpi.search.recipe import recipe_for
from hopper_mpi.search.settings import PRESETS
from hopper_mpi.support.team import Team


def trial(setup: Setup, grid_name: str) -> float:
    """Run a small search, which also compiles the code. Return its seconds per unit of work."""
    grid = build_grid(grid_name)
    settings = replace(PRESETS["quick"], levels=grid.size > 10**4, sweeps=16)
    recipe = recipe_for(Problem(setup, Jump.at(1.9)), grid.size, settings)
    start = time.perf_counter()
    Search(recipe, grid, 0, Team()).run()
    return (time.perf_counter() - start) / recipe.work


def measure_speed() -> float:
    """Seconds per unit of work on this machine."""
    trial(Setup.ANTIPODAL, "tdesign:3162")
    return min(trial(Setup.ANTIPODAL, "healpix:64") for _ in range(2))


def warm_up() -> None:
    """Compile once, so that all ranks need not."""
    trial(Setup.ANTIPODAL, "healpix:64")  # too large for stored couplings
    trial(Setup.NON_ANTIPODAL, "tdesign:3162")
