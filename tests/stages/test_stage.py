"""A stage from outside the package is run, stored, resumed and shown."""

import pytest
from launching import finish, output, running, small_job, sweep

from hopper_mpi import load_results
from hopper_mpi.search.settings import ALGORITHM

PRELUDE = """
import os, signal
from typing import NamedTuple
from hopper_mpi.stages import STAGES
from hopper_mpi.results.result import lawn_only
from hopper_mpi.stages.stage import Stage, Task, sign

class Count(NamedTuple):
    northern: int
    resumed_from: int

class Northern(Stage[bytes, Count]):
    name, title = "northern", "Northern sites"

    def tasks(self, plan):
        return [Task(self, point, sign(self.name), 1e8, plan.at(point)) for point in plan.points]

    def inputs(self, task, plan, store):
        return task.point.read(store).lawns[0].tobytes()

    def run(self, work):
        state = work.checkpoint or {"sites": 0, "count": 0}
        first = state["sites"]
        while state["sites"] < work.grid.size // 2:
            own = {n: work.inputs[state["sites"] + n] for n in work.team.mine(8)}
            if state["sites"] == 400 and os.environ.get("STOP"):
                os.kill(os.getpid(), signal.SIGUSR1)
            count = state["count"] + sum(work.team.collect(own))
            state = {"sites": state["sites"] + 8, "count": count}
            work.team.pause(lambda: state, 0.5)
        return Count(state["count"], first)

    def results(self, task, outcome, store, notes):
        details = {"stages": {self.name: outcome._asdict()}}
        return [lawn_only(store.get(key), details) for key in task.point.keys]

STAGES.append(Northern())"""


@pytest.fixture
def command(tmp_path):
    def run(*words, status=0):
        with running(words, prelude=PRELUDE) as process:
            return finish(process, status)

    return run


@pytest.mark.slow
def test_a_stage_of_ones_own(tmp_path, command):
    job = small_job(tmp_path, theta="0.3pi", ranks_per_ladder=2)
    assert "3 northern" in command("plan", job)
    sweep(job, 2, status=75, prelude=PRELUDE, env={"STOP": "1"})
    assert "Northern sites: 0 of 3" in command("status", output(job))
    sweep(job, 3, prelude=PRELUDE)
    results = load_results(output(job))
    parts = [result.details["stages"]["northern"] for result in results]
    assert [part["northern"] for part in parts] == [r.lawns[0, :864].sum() for r in results]
    assert sorted(part["resumed_from"] for part in parts) == [0, 0, 408]
    assert "Northern sites: 3 of 3" in command("status", output(job))

    finished = output(job).read_bytes()
    sweep(job, prelude=PRELUDE)
    assert output(job).read_bytes() == finished


@pytest.mark.slow
def test_a_newer_algorithm_searches_again_only_when_asked(tmp_path):
    job, newer = small_job(tmp_path, theta="0.3pi"), "from hopper_mpi.stages import STAGES\n"
    newer += "type(STAGES[0]).version += 1"
    sweep(job)
    assert {result.details["algorithm"] for result in load_results(output(job))} == {ALGORITHM}
    assert "of which 3 are done" in sweep(job, prelude=newer)
    job = small_job(tmp_path, theta="0.3pi", search_again=True)
    assert "of which 3 are done" in sweep(job)
    assert "of which 0 are done" in sweep(job, prelude=newer)
    assert "of which 3 are done" in sweep(job, prelude=newer)
