"""The master's queue: tasks in order of size, each held back until those it needs are done."""

import heapq
from collections import defaultdict

from hopper_mpi.stages import STAGES
from hopper_mpi.stages.tasks import Task


class Queue:
    def __init__(self, tasks: list[Task], started: set[Task]) -> None:
        """`started` holds the tasks with checkpoints, which go first."""
        # Long tasks go before short ones, so that the teams finish together.
        self._order = sorted(
            tasks, key=lambda t: (t not in started, STAGES.index(t.stage), -t.work)
        )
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
