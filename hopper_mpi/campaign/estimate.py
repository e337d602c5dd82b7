"""Estimates of a job's time and memory, from the search's cost model and a short measurement."""

import heapq
import math
import os
import time

from hopper_mpi.campaign.job import Job
from hopper_mpi.errors import InputError
from hopper_mpi.grids.catalogue import build_grid
from hopper_mpi.model.jump import is_endpoint
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.pipeline import Search
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.settings import make_settings
from hopper_mpi.search.team import Team

#: Python, numba and HDF5, with the compiled kernels loaded.
_BASE_BYTES = 175e6
#: In units of work: starting a process, and the master's handling of one result.
_START_UP, _RECORDING = 1.2e9, 8e6
#: And what even the smallest task costs its ladder.
_OVERHEAD = 2e7
#: The share of a task that every rank of its ladder repeats.
_SERIAL_SHARE = 0.15
#: A real campaign's pace over the trial's, which stays in the CPU's caches and has them to itself.
_TYPICAL = 1.45


def trial(setup: Setup, grid_name: str) -> float:
    """Run a small search, which also compiles the kernels. Return its seconds per unit of work."""
    grid = build_grid(grid_name)
    recipe = Recipe(
        setup, 1.9 if setup is not Setup.TWO_LAWN else 1.2, grid.size, make_settings("quick")
    )
    start = time.perf_counter()
    Search(recipe, grid, 0, Team()).run()
    return (time.perf_counter() - start) / recipe.work


def measure_speed() -> float:
    """Seconds per unit of work on this machine."""
    trial(Setup.ANTIPODAL, "tdesign:8130")
    return _TYPICAL * min(trial(Setup.ANTIPODAL, "healpix:80") for _ in range(2))


def rank_bytes(recipe: Recipe, all_sites: int, ladder_ranks: int) -> float:
    """The peak memory of a rank that works on this point, and holds grids with so many sites."""
    replicas = math.ceil(recipe.settings.rungs / ladder_ranks) + 2
    levels = max(c.couplings_bytes + 120 * c.sites + 5 * replicas * c.spins for c in recipe.costs)
    return _BASE_BYTES + 36 * all_sites + levels


def check_memory(job: Job, name: str, size: int, angles: list[float]) -> None:
    """Refuse a grid that is sure to get the job killed for its memory at one of these angles."""
    limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if (granted := os.environ.get("SLURM_MEM_PER_NODE", "")).isdecimal() and int(granted):
        limit = min(limit, int(granted) << 20)
    theta = max(angles, key=math.sin)
    if is_endpoint(theta):
        return
    recipes = (Recipe(setup, theta, size, job.settings) for setup in job.setups)
    needed = max(rank_bytes(recipe, size, job.settings.rungs) for recipe in recipes)
    if needed > 1.3 * limit:
        raise InputError(
            f"{name} at θ = {theta / math.pi:.6g}π needs about {needed / 1e9:.1f} GB for each "
            f"rank, and there is {limit / 1e9:.1f} GB here. Use a smaller grid, or get more memory."
        )


def wall_seconds(works: list[float], layout: list[range], rungs: int, speed: float) -> float:
    """The time for ladders to work through the queue, each rank on a core of its own."""
    speedups = [min(len(ranks), rungs / math.ceil(rungs / len(ranks))) for ranks in layout]
    clocks = [(0.0, 1 / (_SERIAL_SHARE + (1 - _SERIAL_SHARE) / gain)) for gain in speedups]
    for work in sorted(works, reverse=True):
        clock, gain = clocks[0]
        heapq.heapreplace(clocks, (clock + _OVERHEAD + work / gain, gain))
    return speed * (_START_UP + max(clocks)[0] + _RECORDING * len(works))
