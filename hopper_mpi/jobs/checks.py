"""Everything about a job that can be refused before any work starts."""

import itertools
from collections.abc import Sequence

from hopper_mpi.grids.catalogue import GridRule, build_grid, grid_size
from hopper_mpi.grids.grid import Grid
from hopper_mpi.jobs.job import Job
from hopper_mpi.jobs.memory import check_memory
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.resolution import check_resolution, choose_grid
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.settings import Settings, check_symmetry
from hopper_mpi.support.errors import InputError


def checked_grids(
    setups: Sequence[Setup], jumps: Sequence[Jump], rules: Sequence[GridRule], settings: Settings
) -> tuple[dict[GridRule, Grid], list[str]]:
    """The grids by name, once they are known to suit every point; and warnings."""
    uses: dict[GridRule, list[Jump]] = {}
    for jump, rule in itertools.product(jumps, rules):
        uses.setdefault(choose_grid(rule, jump), []).append(jump)
    sizes = {name: grid_size(name) for name in uses}
    labels = {name: name.name if isinstance(name, Grid) else name for name in uses}
    marginal = [
        check_resolution(jump, labels[name], sizes[name]) for name in uses for jump in uses[name]
    ]
    warnings = list(filter(None, marginal))
    if len(warnings) > 4:
        warnings[2:-1] = [f"{len(warnings) - 3} more angles are marginal too, and so is this one:"]
    for name, size in sizes.items():
        check_memory(setups, uses[name], labels[name], size, settings)
    grids = {name: build_grid(name) for name in sizes}
    for setup, name in itertools.product(setups, grids):
        for jump in uses[name]:
            Problem(setup, jump).check_grid(grids[name])
            check_symmetry(settings, jump)
    return grids, warnings


def check_job(job: Job) -> tuple[dict[GridRule, Grid], list[str]]:
    if job.output.resolve() in [path.resolve() for path in job.starts]:
        raise InputError(
            f"{job.output} is both the output and in 'starts', so the job would change as it ran. "
            "Start from a copy of it."
        )
    return checked_grids(job.setups, job.jumps, job.grid, job.settings)
