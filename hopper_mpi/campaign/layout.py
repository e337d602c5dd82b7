"""How the ranks of a run divide into ladders."""

from hopper_mpi.campaign.job import Job
from hopper_mpi.campaign.tasks import Stage, Task

#: With more ranks than this, the master does nothing but serve the ladders.
_BUSY_MASTER = 64


def layout_for(job: Job, tasks: list[Task], ranks: int) -> list[range]:
    """The ranks of each ladder. The split changes the speed of a run, never its results."""
    searches = sum(task.stage is Stage.SEARCH and task.work > 0 for task in tasks) or len(tasks)
    works = [task.work for task in tasks]
    longest = max(works, default=0) / (sum(works) or 1)
    return ladders(ranks, job.settings.rungs, searches, job.ranks_per_ladder, longest)


def ladders(
    ranks: int, rungs: int, searches: int, ranks_per_ladder: int | None, longest: float = 0.0
) -> list[range]:
    """`longest` is the largest share of all the work that is in one task."""
    first = int(ranks > _BUSY_MASTER)
    workers = ranks - first
    if size := ranks_per_ladder:
        return [range(start, min(start + size, ranks)) for start in range(first, ranks, size)]
    # Ladders that wait for nobody are the most efficient, as long as each has two searches to even
    # out the finish. With fewer, a ladder grows to a rank for each rung; any more cool its starts.
    count = max(1, min(workers, searches, max(searches // 2, workers // rungs)))
    if longest * workers > 1.3 and rungs > 1:  # on one rank, that task would outlast the rest
        count = min(count, workers // 2)
    edges = [first + workers * index // count for index in range(count + 1)]
    return [range(edges[index], edges[index + 1]) for index in range(count)]
