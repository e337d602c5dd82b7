"""The master's queue: which task goes next, and how many ranks it gets.

The master, on rank 0, forms a team of ranks for each task. A team's size changes the speed of a
run, never its results. Times are in units of work, an estimated count of operations that take about
a nanosecond each. `forecast.py` runs the same queue to predict a job's time.

A task's critical path is the task itself and the longest line of tasks that wait for it:

    path work = the task's work + the largest path work of any task that needs it
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Container

from hopper_mpi.stages.stage import Task

#: With more ranks than this, rank 0 takes no tasks. That gives up one rank's work, so that the many
#: teams get prompt answers.
_BUSY_MASTER = 64
#: The fixed cost of any task to its team, in units of work.
_OVERHEAD = 2e7
#: The extra share of time that a team of several ranks spends waiting, since the pieces that they
#: divide differ in length.
_WAITING = 0.06
#: The tasks that follow a task are assumed to take this multiple of their least time. Raising it
#: gives larger teams to the early tasks of a critical path.
_SLACK = 1.5
#: A task whose path would end last gets more ranks, until its parallel efficiency falls to this.
#: Lowering it shortens that path, and leaves fewer ranks for other tasks.
_LEAST_EFFICIENCY = 0.25
#: A team grows only while twice the ranks would be faster by more than this factor.
_WORTHWHILE = 1.1


def working_ranks(ranks: int) -> range:
    """Return the ranks that take tasks, in a run with `ranks` in all.

    In a large run that leaves out rank 0, which then only schedules.
    """
    return range(1 if ranks > _BUSY_MASTER else 0, ranks)


def team_work(task: Task, size: int) -> float:
    """Return the elapsed time of a task on `size` ranks, in units of work.

    Each of `task.shares` is some work in `width` equal pieces, which take ⌈width / size⌉ rounds.
    """
    if size == 1 or not task.shares:
        return _OVERHEAD + task.work
    rounds = sum(work * math.ceil(width / size) / width for work, width in task.shares)
    return _OVERHEAD + rounds * (1 + _WAITING)


class Queue:
    """Orders tasks, longest critical path first. A task is ready once its `needs` are done."""

    def __init__(
        self, tasks: list[Task], ranks: int, team_size: int | None, started: Container[Task] = ()
    ) -> None:
        """Queue `tasks`, which lists each after its prerequisites, for `ranks` working ranks.

        `team_size` fixes the size of every team, or is None to let `size_for` choose. Tasks in
        `started`, which have checkpoints, go first, and then those that take no work.
        """
        self._ranks = ranks
        self._team_size = team_size
        #: The work of each task's critical path.
        self._path_work: dict[Task, float] = defaultdict(float)
        #: The least time that the tasks after each one take, even with all the ranks.
        self._tails: dict[Task, float] = defaultdict(float)
        for task in reversed(tasks):
            self._path_work[task] += task.work
            least = self._tails[task] + team_work(task, ranks)
            for need in task.needs:
                self._path_work[need] = max(self._path_work[need], self._path_work[task])
                self._tails[need] = max(self._tails[need], least)
        self._order = sorted(
            tasks, key=lambda task: (task not in started, task.work > 0, -self._path_work[task])
        )
        #: For each task, the places in `_order` of the tasks that need it.
        self._followers: dict[Task, list[int]] = defaultdict(list)
        #: For each place in `_order`, how many unfinished tasks that one still needs.
        self._blockers = []
        listed = set(tasks)
        for place, task in enumerate(self._order):
            blockers = listed.intersection(task.needs)
            self._blockers.append(len(blockers))
            for blocker in blockers:
                self._followers[blocker].append(place)
        #: A heap of the places of the tasks that can start.
        self._ready = [place for place, count in enumerate(self._blockers) if count == 0]
        self._ready_work = sum(self._order[place].work for place in self._ready)
        self._running = 0
        self.unfinished = len(tasks)

    @property
    def first(self) -> Task | None:
        """Return the ready task that should start next, or None if none is ready."""
        return self._order[self._ready[0]] if self._ready else None

    def size_for(self, task: Task, free: int, work_left: float) -> int:
        """Return the number of ranks that a ready task should have.

        `free` counts the idle ranks. If the answer is larger, the task waits. `work_left` is the
        work that remains in the whole job.

        The task gets a share of the free ranks in proportion to its work. While ranks are scarce,
        it gets more if its critical path would otherwise outlast the rest of the job. `allowed` is
        the longest that the task can take without delaying the job's end.
        """
        if self._team_size:
            return min(self._team_size, max(free, 1))
        share = round(free * task.work / max(self._ready_work, task.work, 1))
        is_scarce = self._running + len(self._ready) > free
        allowed = work_left / self._ranks - _SLACK * self._tails[task]
        size = 1
        while size < self._ranks:
            work = team_work(task, size)
            is_efficient = team_work(task, 1) > _LEAST_EFFICIENCY * size * work
            is_wanted = size < share or (is_scarce and is_efficient and work > allowed)
            if not (is_wanted and work > _WORTHWHILE * team_work(task, 2 * size)):
                break
            size += 1
        return size

    def take(self) -> None:
        """Remove the task `first` from the ready ones, and count it as running."""
        task = self._order[heapq.heappop(self._ready)]
        self._ready_work -= task.work
        self._running += 1

    def finish(self, task: Task) -> None:
        """Count a running task as done, and make ready any that waited only for it."""
        self._running -= 1
        self.unfinished -= 1
        for place in self._followers.pop(task, []):
            self._blockers[place] -= 1
            if self._blockers[place] == 0:
                heapq.heappush(self._ready, place)
                self._ready_work += self._order[place].work
