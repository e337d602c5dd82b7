"""How the ranks of a run divide into teams. Each does one task, and so one ladder, at a time."""

from hopper_mpi.jobs.job import Job
from hopper_mpi.stages.tasks import Task

#: With more ranks than this, the master does nothing but serve the teams.
_BUSY_MASTER = 64


def layout_for(job: Job, tasks: list[Task], ranks: int) -> list[range]:
    """The ranks of each team. The split changes the speed of a run, never its results."""
    free = sum(task.work > 0 and not task.needs for task in tasks) or len(tasks)
    works = [task.work for task in tasks]
    longest = max(works, default=0) / (sum(works) or 1)
    return teams(ranks, job.settings.rungs, free, job.ranks_per_ladder, longest)


def teams(
    ranks: int, rungs: int, free: int, ranks_per_ladder: int | None, longest: float = 0.0
) -> list[range]:
    """`free` tasks need no other. `longest` is the largest share of the work in one task."""
    first = int(ranks > _BUSY_MASTER)
    workers = ranks - first
    if size := ranks_per_ladder:
        return [range(start, min(start + size, ranks)) for start in range(first, ranks, size)]
    # Teams that wait for nobody are the most efficient, as long as each has two tasks to even
    # out the finish. With fewer, a team grows to a rank for each rung; any more cool its starts.
    count = max(1, min(workers, free, max(free // 2, workers // rungs)))
    if longest * workers > 1.3 and rungs > 1:  # on one rank, that task would outlast the rest
        count = min(count, workers // 2)
    edges = [first + workers * index // count for index in range(count + 1)]
    return [range(edges[index], edges[index + 1]) for index in range(count)]
