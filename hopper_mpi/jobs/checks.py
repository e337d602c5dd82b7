"""Everything about a job that can be refused before any work starts."""

import itertools
from collections.abc import Sequence

from hopper_mpi.grids.catalogue import GridRule, build_grid, grid_size
from hopper_mpi.grids.grid import Grid
from hopper_mpi.jobs.job import Job
from hopper_mpi.jobs.memory import check_memory
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.resolution import check_lawn_size, check_resolution, choose_grid
from hopper_mpi.model.setups import check_area
from hopper_mpi.search.settings import Settings, check_symmetry
from hopper_mpi.support.errors import InputError


def checked_grids(
    problems: Sequence[Problem], rules: Sequence[GridRule], settings: Settings
) -> tuple[dict[GridRule, Grid], list[str]]:
    """The grids by name, once they are known to suit every point; and warnings."""
    uses: dict[GridRule, list[Problem]] = {}
    for problem, rule in itertools.product(problems, rules):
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
    if len(warnings) > 4:
        warnings[2:-1] = [f"{len(warnings) - 3} more points are marginal too, and so is this one:"]
    grids = {rule: build_grid(rule) for rule in uses}
    for rule, served in uses.items():
        for problem in served:
            problem.check_grid(grids[rule])
    return grids, warnings


def check_job(job: Job) -> tuple[dict[GridRule, Grid], list[str]]:
    if job.output.resolve() in [path.resolve() for path in job.starts]:
        raise InputError(
            f"{job.output} is both the output and in 'starts', so the job would change as it ran. "
            "Start from a copy of it."
        )
    return checked_grids(job.problems, job.grid, job.settings)
