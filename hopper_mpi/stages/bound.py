"""The bound: a certificate that no lawn does better, which is the upper end of the bracket."""

import math
from collections.abc import Iterator

from hopper_mpi.bounds.certify import Certified, certify
from hopper_mpi.results.bound import with_bound
from hopper_mpi.results.mirroring import at_jump
from hopper_mpi.results.result import Result, Tree
from hopper_mpi.stages.stage import Plan, Stage, Task, Work, sign
from hopper_mpi.store.collection import Collection, Entry
from hopper_mpi.support.tables import rounded_up

_WORK = {"quick": 2e8, "normal": 2e8, "deep": 5e9}


class BoundStage(Stage[None, Certified]):
    name, title = "bound", "Certificates"
    megabytes = 25

    def tasks(self, plan: Plan) -> list[Task]:
        """A bound needs no lawn, but is stored with one."""
        if not plan.job.bound:
            return []
        effort = plan.job.effort
        return [
            Task(self, point, sign("bound", effort), _WORK[effort], plan.at(point, "search"))
            for point in plan.points
        ]

    def is_done(self, task: Task, store: Collection, is_marked: bool) -> bool:
        return is_marked and all(store.index[key].bound < math.inf for key in task.point.keys)

    def run(self, work: Work[None]) -> Certified:
        return work.team.on_first_rank(lambda: certify(work.problem, work.job.effort))

    def results(
        self, task: Task, outcome: Certified, store: Collection, notes: Tree
    ) -> Iterator[Result]:
        for key, jump in zip(task.point.keys, task.point.jumps, strict=True):
            stored = at_jump(store.get(key), task.point.problem.jump)
            yield at_jump(with_bound(stored, outcome, notes), jump)

    def has_failed(self, outcome: Certified) -> bool:
        return outcome.failure is not None

    def verdict(self, stored: Entry) -> str:
        condition = " with no jitter" if stored.problem.jump.has_jitter else ""
        return f"P ≤ {rounded_up(stored.bound)}{condition}"
