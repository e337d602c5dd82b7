"""The time that a job will take: a dry run of the master's queue, at this machine's speed.

Each rank has a core of its own. The network and the file system are left out.
"""

import heapq
import time
from dataclasses import replace
from typing import NamedTuple

from hopper_mpi.grids.catalogue import build_grid
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.runtime.queue import Queue, team_work, working_ranks
from hopper_mpi.search.settings import PRESETS
from hopper_mpi.solving.search import Search
from hopper_mpi.solving.solve import solve
from hopper_mpi.stages.stage import Task

#: In units of work: starting a process, and the master's handling of one result.
_START_UP, _RECORDING = 1.2e9, 8e6


class Forecast(NamedTuple):
    #: On the clock, in units of work: for the tasks alone, and for the whole run.
    working: float
    whole: float
    team_sizes: dict[Task, int]


def forecast(tasks: list[Task], ranks: int, team_size: int | None = None) -> Forecast:
    free = len(working_ranks(ranks))
    queue = Queue(tasks, free, team_size)
    clock = 0.0
    work_left = sum(task.work for task in tasks)
    pace = 0.0  # the work that all teams get through in a unit of time
    sizes: dict[Task, int] = {}
    running: list[tuple[float, int, Task]] = []
    while queue.unfinished:
        while (task := queue.first) and (size := queue.size_for(task, free, work_left)) <= free:
            queue.take()
            free -= size
            sizes[task] = size
            pace += task.work / team_work(task, size)
            heapq.heappush(running, (clock + team_work(task, size), len(sizes), task))
        end, _, task = heapq.heappop(running)
        work_left -= pace * (end - clock)
        clock = end
        queue.finish(task)
        free += sizes[task]
        pace -= task.work / team_work(task, sizes[task])
    # A master that only serves stores results meanwhile. Otherwise that comes out of its work.
    storing = _RECORDING * len(tasks)
    both = clock if working_ranks(ranks).start else clock + storing / ranks
    return Forecast(clock, _START_UP + max(both, storing), sizes)


def trial(setup: Setup, grid_name: str) -> float:
    """Run a small search, which also compiles the code. Return its seconds per unit of work."""
    grid = build_grid(grid_name)
    settings = replace(PRESETS["quick"], levels=grid.size > 10**4, sweeps=16)
    search = Search(Problem(setup, Jump.at(1.9)), grid, settings, 0, outline_effort=None)
    start = time.perf_counter()
    solve(search)
    return (time.perf_counter() - start) / search.work


def measure_speed() -> float:
    """Seconds per unit of work on this machine."""
    trial(Setup.ANTIPODAL, "tdesign:3162")
    return min(trial(Setup.ANTIPODAL, "healpix:64") for _ in range(2))
