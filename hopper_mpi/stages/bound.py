"""The bound: a certificate that no lawn does better, which is the upper end of the bracket."""

import math
from collections.abc import Iterator

from hopper_mpi.bounds.certify import Certified, certify
from hopper_mpi.results.bound import with_bound
from hopper_mpi.results.result import Result, Tree
from hopper_mpi.stages.stage import Plan, Stage, Task, Work, sign
from hopper_mpi.store.collection import Collection

_WORK = {"quick": 2e8, "normal": 2e8, "deep": 5e9}


class BoundStage(Stage[None, Certified]):
    name, title = "bound", "Certificates"

    def tasks(self, plan: Plan) -> list[Task]:
        """A bound needs no lawn. It only waits for the point's first result, to be stored in."""
        if not plan.job.bound:
            return []
        signature = sign("bound", plan.job.effort)
        work = _WORK[plan.job.effort]
        return [
            Task(self, point, signature, work, plan.at(point, "search")[:1], megabytes=25)
            for point in plan.points
        ]

    def is_done(self, task: Task, store: Collection, is_marked: bool) -> bool:
        return is_marked and all(store.index[key].bound < math.inf for key in task.point.keys)

    def run(self, work: Work[None]) -> Certified:
        return work.team.on_first_rank(lambda: certify(work.problem, work.job.effort))

    def results(
        self, task: Task, outcome: Certified, store: Collection, notes: Tree
    ) -> Iterator[Result]:
        return task.point.amended(store, lambda stored: with_bound(stored, outcome, notes))
