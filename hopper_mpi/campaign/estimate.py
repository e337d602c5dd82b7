"""Estimates of a job's time and memory, from the search's cost model and a short measurement."""

import contextlib
import heapq
import math
import os
import re
import subprocess
import time
from collections.abc import Sequence
from dataclasses import replace

from hopper_mpi.errors import InputError
from hopper_mpi.grids.catalogue import build_grid
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.pipeline import Search
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.regimes import recipe_for
from hopper_mpi.search.settings import Settings, make_settings
from hopper_mpi.team import Team

#: Python, numba and HDF5, with the compiled kernels loaded; and what outlines and bounds add.
BASE_BYTES, BRACKET_BYTES = 185e6, 70e6
#: In units of work: starting a process, and the master's handling of one result.
_START_UP, _RECORDING = 1.2e9, 8e6
#: And what even the smallest task costs its ladder.
_OVERHEAD = 2e7
#: The share of a task that its ladder's ranks repeat, or spend waiting for each other.
SERIAL_SHARE = 0.1


def trial(setup: Setup, grid_name: str) -> float:
    """Run a small search, which also compiles the kernels. Return its seconds per unit of work."""
    grid = build_grid(grid_name)
    settings = replace(make_settings("quick"), levels=grid.size > 10**4, sweeps=16)
    recipe = recipe_for(setup, Jump.at(1.9), grid.size, settings)
    start = time.perf_counter()
    Search(recipe, grid, 0, Team()).run()
    return (time.perf_counter() - start) / recipe.work


def compile_kernels() -> None:
    trial(Setup.ANTIPODAL, "healpix:64")  # too large for stored couplings
    trial(Setup.NON_ANTIPODAL, "tdesign:3162")


def measure_speed() -> float:
    """Seconds per unit of work on this machine."""
    trial(Setup.ANTIPODAL, "tdesign:3162")
    return min(trial(Setup.ANTIPODAL, "healpix:64") for _ in range(2))


def rank_bytes(recipe: Recipe, all_sites: int, ladder_ranks: int) -> float:
    """The peak memory of a node's first rank, at this point and with grids of so many sites."""
    cost, replicas = recipe.cost, math.ceil(recipe.settings.rungs / ladder_ranks) + 2
    return (
        BASE_BYTES
        + 40 * all_sites
        + cost.couplings_bytes
        + 45 * cost.sites
        + 5 * replicas * cost.spins
    )


def _asked_of_slurm() -> dict[str, str]:
    """As the variables that a batch job has. A job of plain `srun` has none, so Slurm is asked."""
    job = os.environ.get("SLURM_JOB_ID")
    if job and not any(name.startswith("SLURM_MEM_PER_") for name in os.environ):
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            text = subprocess.check_output(["scontrol", "show", "job", job], text=True, timeout=10)
            if found := re.search(r"MinMemory(CPU|Node)=([0-9.]+)([MGT])", text):
                megabytes = float(found[2]) * 1024 ** "MGT".index(found[3])
                return {f"SLURM_MEM_PER_{found[1].upper()}": str(round(megabytes))}
    return {}


def _granted() -> float:
    """Bytes, on this node."""
    variables = {**os.environ, **_asked_of_slurm()}

    def number(name: str) -> int:
        return int(text) if (text := variables.get(f"SLURM_{name}", "")).isdecimal() else 0

    cpus = number("CPUS_ON_NODE") or number("CPUS_PER_TASK") or 1
    megabytes = number("MEM_PER_NODE") or number("MEM_PER_CPU") * cpus or math.inf
    return min(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), megabytes * 2**20)


def check_memory(
    setups: Sequence[Setup], jumps: Sequence[Jump], name: str, size: int, settings: Settings
) -> None:
    """Refuse a grid that is sure to get the job killed for its memory at one of these jumps."""
    jump = max(jumps, key=lambda jump: sum(math.sin(theta) for theta, _ in jump.terms))
    if jump.is_trivial:
        return
    recipes = (recipe_for(setup, jump, size, settings) for setup in setups)
    needed = max(rank_bytes(recipe, size, settings.rungs) for recipe in recipes)
    if needed > 1.2 * (limit := _granted()):
        raise InputError(
            f"{name} at θ = {jump} needs about {needed / 1e9:.1f} GB on each node, and there is "
            f"{limit / 1e9:.1f} GB here. Use a smaller grid, or get more memory."
        )


def wall_work(works: list[float], layout: list[range], rungs: int) -> float:
    """The work on the clock as ladders go through the queue, each rank on a core of its own."""
    speedups = [min(len(ranks), rungs / math.ceil(rungs / len(ranks))) for ranks in layout]
    clocks = [(0.0, 1 / (SERIAL_SHARE + (1 - SERIAL_SHARE) / gain)) for gain in speedups]
    for work in sorted(works, reverse=True):
        clock, gain = clocks[0]
        heapq.heapreplace(clocks, (clock + _OVERHEAD + work / gain, gain))
    return max(clocks)[0]


def wall_seconds(works: list[float], layout: list[range], rungs: int, speed: float) -> float:
    """A master that only serves stores results meanwhile. Otherwise that comes out of its work."""
    working, storing = wall_work(works, layout, rungs), _RECORDING * len(works)
    both = max(working, storing) if layout[0].start else working + storing / len(layout)
    return speed * (_START_UP + max(both, storing))
