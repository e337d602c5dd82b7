"""From a command to a ledger. Everything that can be wrong with the input shows here."""

import contextlib

from hopper_mpi.campaign.checks import check_job
from hopper_mpi.campaign.job import Job
from hopper_mpi.campaign.ledger import Ledger
from hopper_mpi.campaign.starting import StartingLawns
from hopper_mpi.campaign.tasks import Stage, Task, bracket_tasks, make_tasks
from hopper_mpi.errors import warn
from hopper_mpi.model.setups import solved_jump
from hopper_mpi.store.collection import Collection
from hopper_mpi.store.result import Key


def _stored_points(collection: Collection) -> list[Task]:
    """A finished search for each result. Two lawns that mirror each other share one."""
    tasks: dict[tuple, Task] = {}
    for key, entry in sorted(collection.index.items()):
        solved = solved_jump(key.setup, entry.jump)
        name = (Key.of(key.setup, key.grid, solved), entry.probability)
        tasks.setdefault(name, Task(Stage.SEARCH, key.setup, solved, key.grid, "", 0.0))
        tasks[name].points.append(entry.jump)
    return list(tasks.values())


def open_ledger(job: Job, stack: contextlib.ExitStack) -> Ledger:
    """A job with no angles adds outlines or bounds to whatever its output holds."""
    if not job.theta:
        collection = stack.enter_context(Collection(job.output, adopting=True))
        return Ledger(
            job, bracket_tasks(job, _stored_points(collection)), collection, StartingLawns()
        )
    grids, warnings = check_job(job)
    starts = StartingLawns(job.starts)
    for warning in warnings:
        warn(warning)
    collection = stack.enter_context(Collection(job.output))
    grids = {name: collection.add_grid(grid) for name, grid in grids.items()}
    return Ledger(job, make_tasks(job, grids, starts), collection, starts)
