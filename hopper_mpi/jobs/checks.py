"""Refusing a job that cannot work, before any work starts, for the commands `sweep` and `plan`.

Each grid of sites must fit in memory, and must resolve both the jump and the lawn, which is the
region on which the grasshopper must land. A grid that only just does so is "marginal", and gets a
warning. A `GridRule` is a grid, its name, or a word such as "auto" that picks one for each problem.

A problem is a setup (the rules for the lawn), a jump of angle θ and the lawn's area, and a point is
a problem on a grid. `jump.terms` lists pairs (θ, weight), and a jump `is_trivial` if it is 0 or π,
which needs no search. `settings` says how to search: its `rungs` counts the replicas of replica
exchange.

A search is one try at the best lawn, and an outline is a lawn as a polygon on the sphere.
"""

import contextlib
import itertools
import math
import os
import re
import subprocess
from collections.abc import Sequence

from hopper_mpi.grids.catalogue import GridRule, build_grid, grid_size
from hopper_mpi.grids.grid import NO_GRID, Grid
from hopper_mpi.jobs.job import Job
from hopper_mpi.model.problem import Problem, check_area
from hopper_mpi.model.resolution import (
    check_lawn_size,
    check_resolution,
    choose_grid,
    unresolved_jitter,
)
from hopper_mpi.search.grid_problem import GridProblem
from hopper_mpi.search.settings import Settings, check_symmetry
from hopper_mpi.search.stripes import beyond_ladders
from hopper_mpi.solving.search import check_without_grid
from hopper_mpi.support.errors import InputError

#: The bytes that a process needs for Python, numba and HDF5, with the compiled code loaded.
BASE_BYTES = 185e6
#: The further bytes for each site of each grid.
SITE_BYTES = 40
#: A grid is refused only if its estimate exceeds the memory by this factor, so that an estimate
#: that is a little high does not refuse a job that would fit.
_MEMORY_TOLERANCE = 1.2


def _asked_of_slurm() -> dict[str, str]:
    """Ask scontrol for the job's memory, and return it as a SLURM_MEM_PER_* variable, in MiB.

    A batch job has such a variable already, but plain `srun` sets none. Return {} if there is no
    need to ask, or no answer.
    """
    job = os.environ.get("SLURM_JOB_ID")
    if job and not any(name.startswith("SLURM_MEM_PER_") for name in os.environ):
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            text = subprocess.check_output(["scontrol", "show", "job", job], text=True, timeout=10)
            if found := re.search(r"MinMemory(CPU|Node)=([0-9.]+)([MGT])", text):
                megabytes = float(found[2]) * 1024 ** "MGT".index(found[3])
                return {f"SLURM_MEM_PER_{found[1].upper()}": str(round(megabytes))}
    return {}


def _granted() -> float:
    """Return the bytes of memory on this node, or Slurm's limit for the job if that is less."""
    variables = {**os.environ, **_asked_of_slurm()}

    def number(name: str) -> int:
        """Return the whole number in the variable SLURM_`name`, or 0 if there is none."""
        return int(text) if (text := variables.get(f"SLURM_{name}", "")).isdecimal() else 0

    cpus = number("CPUS_ON_NODE") or number("CPUS_PER_TASK") or 1
    megabytes = number("MEM_PER_NODE") or number("MEM_PER_CPU") * cpus or math.inf
    return min(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), megabytes * 2**20)


def check_memory(problems: Sequence[Problem], name: str, size: int, settings: Settings) -> None:
    """Refuse a grid that is sure to get the job killed for its memory at one of these problems.

    The grid is called `name`, and has `size` sites. Only the jump with the largest Σ sin θ is
    tried, since its circle of landing places is longest, and so couples the most pairs of sites.
    """
    jumps = (problem.jump for problem in problems)
    jump = max(jumps, key=lambda jump: sum(math.sin(theta) for theta, _ in jump.terms))
    if jump.is_trivial:
        return
    grid_problems = (
        GridProblem(problem, size, settings) for problem in problems if problem.jump == jump
    )
    searching = max(grid_problem.memory(settings.rungs) for grid_problem in grid_problems)
    needed = BASE_BYTES + SITE_BYTES * size + searching
    if needed > _MEMORY_TOLERANCE * (limit := _granted()):
        raise InputError(
            f"{name} at θ = {jump} needs about {needed / 1e9:.1f} GB on each node, and there is "
            f"{limit / 1e9:.1f} GB here. Use a smaller grid, or get more memory."
        )


def checked_grids(
    points: Sequence[tuple[Problem, GridRule]], settings: Settings
) -> tuple[dict[GridRule, Grid], list[str]]:
    """Check that each grid suits its problems, and return (the built grids by name, warnings).

    The checks that need only a grid's size come first, since building one can be slow.
    """
    uses: dict[GridRule, list[Problem]] = {}
    for problem, rule in points:
        check_area(problem.setup, problem.area)
        check_symmetry(settings, problem.jump)
        uses.setdefault(choose_grid(rule, problem.jump, problem.area), []).append(problem)
    marginal = []
    for rule, served in uses.items():
        name = rule.name if isinstance(rule, Grid) else rule
        size = grid_size(rule)
        for area in dict.fromkeys(problem.area for problem in served):
            marginal.append(check_lawn_size(area, name, size))
        for jump in dict.fromkeys(problem.jump for problem in served):
            marginal.append(check_resolution(jump, name, size))
        check_memory(served, name, size, settings)
    warnings = list(filter(None, marginal))
    # Show only the first two and the last of a long list.
    if len(warnings) > 4:
        warnings[2:-1] = [f"{len(warnings) - 3} more points are marginal too, and so is this one:"]
    # Warn, once, if stripes are to come from noise where no replica exchange runs to find them.
    warnings += list(filter(None, (beyond_ladders(problem, settings) for problem, _ in points)))[:1]
    grids = {rule: build_grid(rule) for rule in uses}
    for rule, served in uses.items():
        for problem in served:
            problem.check_grid(grids[rule])
    return grids, warnings


def check_job(job: Job) -> tuple[dict[GridRule, Grid], list[str]]:
    """Check every point of a job, and return (the built grids by name, warnings).

    A point is checked as having no grid if its grid cannot resolve its jitter, the spread in θ. A
    warning then says so. `job.sharpen` says whether outlines are made.
    """
    if job.output.resolve() in [path.resolve() for path in job.starts]:
        raise InputError(
            f"{job.output} is both the output and in 'starts', so the job would change as it ran. "
            "Start from a copy of it."
        )
    on_grids = []
    causes = {}
    for problem, rule in itertools.product(job.problems, job.grid):
        if (why := unresolved_jitter(rule, problem.jump, problem.area)) or rule == NO_GRID:
            check_area(problem.setup, problem.area)
            check_symmetry(job.settings, problem.jump)
            check_without_grid(problem, job.settings, job.sharpen, why)
            causes[why] = problem.jump.kernel
        else:
            on_grids.append((problem, rule))
    grids, warnings = checked_grids(on_grids, job.settings)
    notes = (f"{why} {kernel}, so it is left out there." for why, kernel in causes.items() if why)
    return grids, [*notes, *warnings]
