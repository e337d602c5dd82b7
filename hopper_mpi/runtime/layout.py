"""How the ranks of a run divide into teams. Each does one task, and so one ladder, at a time."""

import itertools
import math
from collections.abc import Sequence

from hopper_mpi.jobs.job import Job
from hopper_mpi.stages.tasks import Task

#: With more ranks than this, the master does nothing but serve the teams.
_BUSY_MASTER = 64
#: A task outlasts the rest if it is this multiple of one rank's share of all the work.
_OUTLASTING = 1.3


def layout_for(job: Job, tasks: list[Task], ranks: int) -> list[range]:
    """The ranks of each team. The split changes the speed of a run, never its results."""
    free = sum(task.work > 0 and not task.needs for task in tasks) or len(tasks)
    total = sum(task.work for task in tasks) or 1
    shares = sorted((task.work / total for task in tasks), reverse=True)
    return teams(ranks, job.settings.rungs, free, job.ranks_per_ladder, shares)


def teams(
    ranks: int, rungs: int, free: int, ranks_per_ladder: int | None, shares: Sequence[float] = ()
) -> list[range]:
    """`free` tasks need no other. `shares` are each task's of the work, the largest first."""
    first = int(ranks > _BUSY_MASTER)
    workers = ranks - first
    if size := ranks_per_ladder:
        return [range(start, min(start + size, ranks)) for start in range(first, ranks, size)]
    # Teams that wait for nobody are the most efficient, as long as each has two tasks to even
    # out the finish. With fewer, a team grows to a rank for each rung; any more cool its starts.
    count = max(1, min(workers, free, max(free // 2, workers // rungs)))
    # On one rank, a long task would outlast the rest. A few get teams of their own size.
    long = [share * workers for share in shares if share * workers > 1]
    long = long if long and long[0] > _OUTLASTING and rungs > 1 else []
    sizes = [min(rungs, 2 ** math.ceil(math.log2(_OUTLASTING * load))) for load in long]
    if count < workers or sum(sizes) > workers / 2:
        count = min(count, workers // 2) if long else count
        edges = [first + workers * index // count for index in range(count + 1)]
    else:
        edges = list(itertools.accumulate([first, *sizes, *[1] * (workers - sum(sizes))]))
    return [range(*pair) for pair in itertools.pairwise(edges)]
