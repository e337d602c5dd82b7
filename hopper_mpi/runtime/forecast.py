"""Predicting a job's time for the command `plan`, by simulating the scheduler's queue.

Times are in units of work, an estimated count of operations that take about a nanosecond each.
`measure_speed` converts them to seconds on this machine. Each rank is assumed to have a core of its
own. The network and the file system are left out.

A task is one kind of work on one problem, and its team is the ranks that share it. `team_work`
gives its elapsed time on a team of a given size. A problem is the rules, area and jump angle for a
lawn, the region on which the grasshopper must land. A search is one try at the best lawn, and a
grid is a set of sites on the sphere.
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

#: The time to start a process, in units of work.
_START_UP = 1.2e9
#: The time that the master, on rank 0, takes to store one task's result, in units of work.
_RECORDING = 8e6


class Forecast(NamedTuple):
    #: The elapsed time of the tasks alone, in units of work.
    working: float
    #: The same for the whole run, with starting up and storing the results.
    whole: float
    #: The number of ranks that each task gets.
    team_sizes: dict[Task, int]


def forecast(tasks: list[Task], ranks: int, team_size: int | None = None) -> Forecast:
    """Simulate running `tasks` on `ranks` ranks, and return the times and the teams' sizes.

    `team_size` fixes the number of ranks for every task. With None, the queue chooses each team's
    size.
    """
    free = len(working_ranks(ranks))
    queue = Queue(tasks, free, team_size)
    clock = 0.0
    work_left = sum(task.work for task in tasks)
    pace = 0.0  # the work that all teams get through in a unit of time
    sizes: dict[Task, int] = {}
    # A heap of (time of ending, order of starting, task). The order breaks ties.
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
    # A master with no tasks of its own stores results while the others work. Otherwise storing
    # takes time from the tasks.
    storing = _RECORDING * len(tasks)
    both = clock if working_ranks(ranks).start else clock + storing / ranks
    return Forecast(clock, _START_UP + max(both, storing), sizes)


def trial(setup: Setup, grid_name: str) -> float:
    """Run a small search, which also compiles the code. Return its seconds per unit of work.

    The search is for the best lawn (the region on which the grasshopper must land) under the rules
    `setup`, on the sites of the grid `grid_name`, such as "healpix:64". It has the seed 0, and
    makes no outline (polygon) of the lawn. `search.work` is its estimated work.
    """
    grid = build_grid(grid_name)
    # Only 16 Monte Carlo sweeps at each temperature keep the trial short. `levels` adds the search
    # among soft lawns, whose colours lie between −1 and 1, on the larger grids only.
    settings = replace(PRESETS["quick"], levels=grid.size > 10**4, sweeps=16)
    # The jump of θ = 1.9 rad, or about 0.6π, is just a fixed sample. Its answer is discarded.
    search = Search(Problem(setup, Jump.at(1.9)), grid, settings, 0, outline_effort=None)
    start = time.perf_counter()
    solve(search)
    return (time.perf_counter() - start) / search.work


def measure_speed() -> float:
    """Return this machine's seconds per unit of work: the better of two timed searches.

    A smaller search goes first, so that compiling is not timed. Of the two timed ones, the faster
    was less disturbed by other processes.
    """
    # These grids have 3,162 and 49,152 sites. Antipodal lawns hold one of each opposite pair.
    trial(Setup.ANTIPODAL, "tdesign:3162")
    return min(trial(Setup.ANTIPODAL, "healpix:64") for _ in range(2))
