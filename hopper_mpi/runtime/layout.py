"""How the ranks of a run divide into teams, and the time that a job then takes."""

import heapq
import itertools
import math

from hopper_mpi.runtime.queue import Queue
from hopper_mpi.stages.stage import Task

#: With more ranks than this, the master does nothing but serve the teams.
_BUSY_MASTER = 64
#: The times by which the first tasks might be made to end, as multiples of one rank's share of all
#: the work.
_DEADLINES = (0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 4.0)
#: In units of work: starting a process, and the master's handling of one result.
_START_UP, _RECORDING = 1.2e9, 8e6
#: And what even the smallest task costs its team.
_OVERHEAD = 2e7
#: Jobs differ in length, so ranks that share them spend this share of their time waiting.
_WAITING = 0.06


def team_work(task: Task, size: int) -> float:
    """The work on the clock of a team of so many ranks."""
    if size == 1 or not task.shares:
        return _OVERHEAD + task.work
    rounds = sum(work * math.ceil(width / size) / width for work, width in task.shares)
    return _OVERHEAD + rounds * (1 + _WAITING)


def wall_work(tasks: list[Task], layout: list[range]) -> float:
    """The work on the clock as teams go through the queue, each rank on a core of its own."""
    queue = Queue(tasks)
    clock = 0.0
    free = sorted(-len(ranks) for ranks in layout)  # the largest team first
    running: list[tuple[float, int, int, Task]] = []
    while queue.unfinished:
        while free and (task := queue.take()):
            size = -heapq.heappop(free)
            heapq.heappush(running, (clock + team_work(task, size), id(task), size, task))
        clock, _, size, task = heapq.heappop(running)
        queue.finish(task)
        heapq.heappush(free, -size)
    return clock


def wall_seconds(tasks: list[Task], layout: list[range], speed: float) -> float:
    """A master that only serves stores results meanwhile. Otherwise that comes out of its work."""
    working = wall_work(tasks, layout)
    storing = _RECORDING * len(tasks)
    both = max(working, storing) if layout[0].start else working + storing / len(layout)
    return speed * (_START_UP + max(both, storing))


def layout_for(tasks: list[Task], ranks: int, ranks_per_ladder: int | None = None) -> list[range]:
    """The ranks of each team. The split changes the speed of a run, never its results.

    Of a few likely splits, it is the one that ends soonest in the model of `estimate`.
    """
    first = int(ranks > _BUSY_MASTER)
    workers = ranks - first
    tasks = [task for task in tasks if not task.is_spare]
    if size := ranks_per_ladder:
        return [range(start, min(start + size, ranks)) for start in range(first, ranks, size)]
    listed = set(tasks)
    leading = sorted((t for t in tasks if listed.isdisjoint(t.needs)), key=lambda task: -task.work)
    share = sum(task.work for task in tasks) / workers
    splits = {tuple(_sizes(leading, deadline * share, workers)): None for deadline in _DEADLINES}
    for count in (workers, len(leading), len(leading) // 2):
        count = min(max(count, 1), workers)
        splits[tuple(workers // count + (n < workers % count) for n in range(count))] = None
    layouts = [_teams(first, sizes) for sizes in sorted(splits, key=len, reverse=True)]
    return layouts[0] if len(layouts) == 1 else min(layouts, key=lambda one: wall_work(tasks, one))


def _teams(first: int, sizes: tuple[int, ...]) -> list[range]:
    return [range(*pair) for pair in itertools.pairwise(itertools.accumulate([first, *sizes]))]


def _sizes(tasks: list[Task], deadline: float, workers: int) -> list[int]:
    """For each long task in turn, a team that ends it in time if any can, while ranks last."""
    sizes, left = [], workers
    for task in tasks:
        size = 1
        while size < left and deadline < team_work(task, size) > 1.1 * team_work(task, 2 * size):
            size += max(1, size // 4)
        if size == 1:
            break
        sizes.append(min(size, left))
        left -= sizes[-1]
    return sorted(sizes, reverse=True) + [1] * left
