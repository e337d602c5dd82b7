"""How the ranks of a run divide into teams. Each does one task, and so one ladder, at a time."""

import itertools
from collections.abc import Sequence

from hopper_mpi.jobs.job import Job
from hopper_mpi.runtime.estimate import pace, wall_work
from hopper_mpi.stages.tasks import Task

#: With more ranks than this, the master does nothing but serve the teams.
_BUSY_MASTER = 64
#: A task outlasts the rest if it is this multiple of one rank's share of all the work.
_OUTLASTING = 1.3
#: The times by which long tasks might be made to end, as multiples of that share.
_DEADLINES = (1.0, 1.1, 1.2, 1.4, 1.7, 2.0, 3.0, 5.0, 8.0, 14.0)


def layout_for(job: Job, tasks: list[Task], ranks: int) -> list[range]:
    """The ranks of each team. The split changes the speed of a run, never its results."""
    free = sum(task.work > 0 and not task.needs for task in tasks) or len(tasks)
    works = sorted((task.work for task in tasks), reverse=True)
    return teams(ranks, job.settings.rungs, free, job.ranks_per_ladder, works)


def teams(
    ranks: int, rungs: int, free: int, ranks_per_ladder: int | None, works: Sequence[float] = ()
) -> list[range]:
    """`free` tasks need no other. `works` holds each task's, the largest first."""
    first = int(ranks > _BUSY_MASTER)
    workers = ranks - first
    if size := ranks_per_ladder:
        return [range(start, min(start + size, ranks)) for start in range(first, ranks, size)]
    # Teams that wait for nobody are the most efficient, as long as each has two tasks to even
    # out the finish. With fewer, a team grows to a rank for each rung; any more cool its starts.
    count = max(1, min(workers, free, max(free // 2, workers // rungs)))
    loads = [work * workers / total for work in works] if (total := sum(works)) else [0.0]
    is_outlasted = loads[0] > _OUTLASTING and rungs > 1
    if count < workers or not is_outlasted:
        count = min(count, workers // 2) if is_outlasted else count
        return _teams(
            first, [workers * (n + 1) // count - workers * n // count for n in range(count)]
        )
    # On one rank, a long task would outlast the rest. Such tasks get teams of their own size.
    layouts = [_teams(first, _sizes(loads, deadline, workers, rungs)) for deadline in _DEADLINES]
    return min(layouts, key=lambda layout: wall_work(works, layout, rungs))


def _teams(first: int, sizes: list[int]) -> list[range]:
    return [range(*pair) for pair in itertools.pairwise(itertools.accumulate([first, *sizes]))]


def _sizes(loads: list[float], deadline: float, workers: int, rungs: int) -> list[int]:
    """For each long task in turn, the smallest team that ends it in time, while ranks last."""
    sizes, left = [], workers
    for load in loads:
        if load <= deadline or not left:
            break
        fitting = (size for size in range(2, rungs) if load * pace(size, rungs) <= deadline)
        sizes.append(min(next(fitting, rungs), left))
        left -= sizes[-1]
    return sizes + [1] * left
