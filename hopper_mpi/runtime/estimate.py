"""Estimates of a job's time on many ranks, from its tasks' counted work."""

import heapq
import math

from hopper_mpi.runtime.queue import Queue
from hopper_mpi.stages.tasks import Task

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
    queue, clock = Queue(tasks), 0.0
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
    working, storing = wall_work(tasks, layout), _RECORDING * len(tasks)
    both = max(working, storing) if layout[0].start else working + storing / len(layout)
    return speed * (_START_UP + max(both, storing))
