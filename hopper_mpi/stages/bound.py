"""The bound: a certificate that no lawn does better, which is the upper end of the bracket."""

import math
from collections.abc import Iterator

from hopper_mpi.bounds.certificate import are_mirror_images, spelled
from hopper_mpi.bounds.certify import Certified, certify, usual_boxes
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import leading_degree
from hopper_mpi.results.bound import with_bound
from hopper_mpi.results.result import Result, Tree
from hopper_mpi.stages.stage import Plan, Stage, Task, Work, sign
from hopper_mpi.store.collection import Collection
from hopper_mpi.support.team import Share, Within

#: The work of a point's linear programs, and of one box, in the units of `search.sweeps.cost`.
_WORK, _BOX_WORK = {"quick": 2e8, "normal": 4e8, "deep": 5e9}, 1e5
#: Where a proof is possible, it takes about this share of its budget, on average.
_USUAL_SHARE = 0.1
#: A proof has work for one more rank in every so many boxes.
_BOXES_A_RANK = 20_000


def _usual_boxes(problem: Problem, budget: int) -> float:
    """Guess the count. Inequalities gain only where a degree that they can reward is the best."""
    degree = leading_degree(problem)
    is_in_reach = budget and degree and 2 * degree - 2 <= math.log2(budget)
    return _USUAL_SHARE * budget if is_in_reach and not problem.jump.is_trivial else 0.0


class BoundStage(Stage[list[Problem], list[Certified]]):
    name, title, version = "bound", "Certificates", 2

    def tasks(self, plan: Plan) -> list[Task]:
        """A bound needs no lawn. It only waits for the point's first result, to be stored in."""
        job = plan.job
        budget = usual_boxes(job.effort) if job.boxes is None else job.boxes
        unusual = [] if budget == usual_boxes(job.effort) else [budget]
        signature = sign("bound", job.effort, *unusual)
        programs = _WORK[job.effort]
        tasks = []
        for point in plan.points if job.bound else ():
            boxes = _usual_boxes(point.problem, budget)
            task = Task(self, point, signature, programs + boxes * _BOX_WORK, megabytes=60)
            task.needs = plan.at(point, "search")[:1]
            if boxes:
                width = math.ceil(boxes / _BOXES_A_RANK)
                task.shares = [Share(programs), Share(boxes * _BOX_WORK, width)]
                task.work_range = (programs, programs + budget * _BOX_WORK)
            tasks.append(task)
        return tasks

    def is_done(self, task: Task, store: Collection, is_marked: bool) -> bool:
        return is_marked and all(store.index[key].bound < math.inf for key in task.point.keys)

    def inputs(self, task: Task, plan: Plan, store: Collection) -> list[Problem]:
        """The problems to certify. One serves its mirror image only if that is exact."""
        solved = task.point.problem

        def source(problem: Problem) -> Problem:
            is_image = are_mirror_images(spelled(solved.jump), spelled(problem.jump))
            return solved if is_image else problem

        return list(dict.fromkeys(map(source, task.point.problems)))

    def run(self, work: Work[list[Problem]]) -> list[Certified]:
        state = work.checkpoint or {}
        outcomes = []
        for n, problem in enumerate(work.inputs):
            span = (n / len(work.inputs), (n + 1) / len(work.inputs))
            team = Within(work.team, state, str(n), span)
            outcomes.append(certify(problem, work.job.effort, work.job.boxes, team, team.state))
        return outcomes

    def results(
        self, task: Task, outcome: list[Certified], store: Collection, notes: Tree
    ) -> Iterator[Result]:
        for key in task.point.keys:
            stored = store.get(key)
            for certificate, failure in outcome:
                is_own = certificate.is_for(stored.problem)
                if found := certificate if is_own else certificate.mirrored(stored.jump):
                    yield with_bound(stored, Certified(found, failure), notes)
