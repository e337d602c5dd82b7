"""The master's queue, which holds each task back until those that it needs are done."""

import heapq
from collections import defaultdict
from collections.abc import Container

from hopper_mpi.stages.stage import Task


class Queue:
    def __init__(self, tasks: list[Task], started: Container[Task] = ()) -> None:
        """`tasks` lists each after those that it needs. Those that are `started` go first."""
        # Next come those with the longest chain of work behind them, so that teams end together.
        chain: dict[Task, float] = defaultdict(float)
        for task in reversed(tasks):
            chain[task] += task.work
            for need in task.needs:
                chain[need] = max(chain[need], chain[task])
        self._order = sorted(tasks, key=lambda task: (task not in started, -chain[task]))
        self._followers: dict[Task, list[int]] = defaultdict(list)
        self._blockers = []
        pending = set(tasks)
        for place, task in enumerate(self._order):
            blockers = pending.intersection(task.needs)
            self._blockers.append(len(blockers))
            for blocker in blockers:
                self._followers[blocker].append(place)
        self._ready = [place for place, count in enumerate(self._blockers) if count == 0]
        self.unfinished = len(tasks)

    def take(self) -> Task | None:
        return self._order[heapq.heappop(self._ready)] if self._ready else None

    def finish(self, task: Task) -> None:
        self.unfinished -= 1
        for place in self._followers.pop(task, []):
            self._blockers[place] -= 1
            if self._blockers[place] == 0:
                heapq.heappush(self._ready, place)
