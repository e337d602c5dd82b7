"""The master's queue: which task goes next, and how many ranks it gets.

A team is formed for each task. Its size changes the speed of a run, never its results.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Container

from hopper_mpi.stages.stage import Task

#: With more ranks than this, the master does nothing but serve the teams.
_BUSY_MASTER = 64
#: In units of work: what even the smallest task costs its team.
_OVERHEAD = 2e7
#: Jobs differ in length, so ranks that share them spend this share of their time waiting.
_WAITING = 0.06
#: The rest of a chain is allowed this multiple of its least time.
_SLACK = 1.5
#: A chain that would end last gets more ranks, until they are used no better than this.
_LEAST_EFFICIENCY = 0.25
#: A team grows only while twice the ranks would be this much faster.
_WORTHWHILE = 1.1


def working_ranks(ranks: int) -> range:
    return range(1 if ranks > _BUSY_MASTER else 0, ranks)


def team_work(task: Task, size: int) -> float:
    """The work on the clock of a team of so many ranks."""
    if size == 1 or not task.shares:
        return _OVERHEAD + task.work
    rounds = sum(work * math.ceil(width / size) / width for work, width in task.shares)
    return _OVERHEAD + rounds * (1 + _WAITING)


class Queue:
    """A task is ready once those that it needs are done. Its *chain* is its own work, and that of
    the longest line of tasks that wait for it. The longest chain goes first."""

    def __init__(
        self, tasks: list[Task], ranks: int, team_size: int | None, started: Container[Task] = ()
    ) -> None:
        """`tasks` lists each after those that it needs. Those that are `started` go first, and
        then those that take no work."""
        self._ranks = ranks
        self._team_size = team_size
        self._chains: dict[Task, float] = defaultdict(float)
        #: The least time that the rest of each chain takes, however many ranks it has.
        self._tails: dict[Task, float] = defaultdict(float)
        for task in reversed(tasks):
            self._chains[task] += task.work
            least = self._tails[task] + team_work(task, ranks)
            for need in task.needs:
                self._chains[need] = max(self._chains[need], self._chains[task])
                self._tails[need] = max(self._tails[need], least)
        self._order = sorted(
            tasks, key=lambda task: (task not in started, task.work > 0, -self._chains[task])
        )
        #: By their places in that order: the tasks that need each, and how many each still needs.
        self._followers: dict[Task, list[int]] = defaultdict(list)
        self._blockers = []
        listed = set(tasks)
        for place, task in enumerate(self._order):
            blockers = listed.intersection(task.needs)
            self._blockers.append(len(blockers))
            for blocker in blockers:
                self._followers[blocker].append(place)
        self._ready = [place for place, count in enumerate(self._blockers) if count == 0]
        self._ready_work = sum(self._order[place].work for place in self._ready)
        self._running = 0
        self.unfinished = len(tasks)

    @property
    def first(self) -> Task | None:
        return self._order[self._ready[0]] if self._ready else None

    def size_for(self, task: Task, free: int, work_left: float) -> int:
        """The ranks that a ready task should have. If fewer are free, it waits for them.

        It gets its share of the free ranks. While ranks are scarce, it gets more if its chain
        would otherwise end last.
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
        """Start the first task."""
        task = self._order[heapq.heappop(self._ready)]
        self._ready_work -= task.work
        self._running += 1

    def finish(self, task: Task) -> None:
        self._running -= 1
        self.unfinished -= 1
        for place in self._followers.pop(task, []):
            self._blockers[place] -= 1
            if self._blockers[place] == 0:
                heapq.heappush(self._ready, place)
                self._ready_work += self._order[place].work
