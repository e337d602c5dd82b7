"""A stage from outside the package, which counts a lawn's sites in the northern half."""

import os
import signal
from typing import NamedTuple

from hopper_mpi.results.result import lawn_only
from hopper_mpi.stages import STAGES
from hopper_mpi.stages.stage import Stage, Task, sign


class Count(NamedTuple):
    northern: int
    resumed_from: int


class Northern(Stage[bytes, Count]):
    name, title = "northern", "Northern sites"

    def __init__(self, stop_at):
        self.stop_at = stop_at

    def tasks(self, plan):
        return [Task(self, point, sign(self.name), 1e8, plan.at(point)) for point in plan.points]

    def inputs(self, task, plan, store):
        return task.point.read(store).lawns[0].tobytes()

    def run(self, work):
        state = work.checkpoint or {"sites": 0, "count": 0}
        first = state["sites"]
        while state["sites"] < work.grid.size // 2:
            own = {n: work.inputs[state["sites"] + n] for n in work.team.mine(8)}
            if state["sites"] == self.stop_at:
                os.kill(os.getpid(), signal.SIGUSR1)
            count = state["count"] + sum(work.team.collect(own))
            state = {"sites": state["sites"] + 8, "count": count}
            work.team.pause(state.copy, 0.5)
        return Count(state["count"], first)

    def results(self, task, outcome, store, notes):
        details = {"stages": {self.name: outcome._asdict()}}
        return [lawn_only(store.get(key), details) for key in task.point.keys]


def add_northern_stage(stop_at=None):
    """Add the stage to every sweep. It signals the sweep to stop at the site `stop_at`."""
    STAGES.append(Northern(stop_at))
