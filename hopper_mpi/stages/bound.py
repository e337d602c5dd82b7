"""The stage that proves an upper bound on the success probability P at each point.

A point is a problem on a grid, though the bound does not depend on the grid. The proof that no lawn
does better is a certificate, which `bounds/certify.py` finds by linear programs. It can tighten the
bound with inequalities on a lawn's spherical harmonics, each proven by dividing a space into boxes.
The job's budget limits the boxes.

This file estimates the work, in units of about a nanosecond on one core. The estimates affect only
scheduling and predicted times. `stage.py` explains the methods of a stage.

A stage's `tasks` lists its work from the `plan`, which holds the user's job, its points and the
tasks so far. On the master rank, `inputs` reads what a task needs from `store`, the results
file. A team of MPI ranks then calls `run`, whose `work` holds the problem, those inputs and any
checkpoint. Back on the master, `results` turns the `outcome` of `run` into results to store,
with `notes` (the run's name, effort and seconds) as their provenance.

A task's signature is a digest of all that decides its outcome, and is stored in the result as a
mark once the task is done. An `Entry` is the summary of one result in `store.index`. A `problem`
is a setup (the rule that lawns obey), a jump, and the lawn's area as a share of the sphere. A
lawn is the region on which the grasshopper must land. A point has one result, or two if the job
has two lawns at both θ and π − θ. An effort (quick, normal or deep) sets how much work is spent.
A `Share` is a part of the work, with the most ranks that can share it. A `Certified` is a
certificate, with the cause of any failure of the solver.

A jump is the grasshopper's hop through an angle θ, and P is the chance that it lands on the lawn. A
trivial jump is 0 or π. A grid is a set of sites that sample the sphere.
"""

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

#: The work of one point's linear programs, at each effort.
_WORK = {"quick": 2e8, "normal": 4e8, "deep": 5e9}
#: The work of one box, which takes about 0.1 ms.
_BOX_WORK = 1e5
#: Where an inequality can be proven, its proof takes about this share of the budget, on average.
_USUAL_SHARE = 0.1
#: A task may use one rank for each this many boxes. Lowering it gives larger teams less work a
#: rank.
_BOXES_A_RANK = 20_000


def _usual_boxes(problem: Problem, budget: int) -> float:
    """Return an estimate of the boxes that a problem's proof takes, out of `budget`.

    An inequality helps only if it covers the leading degree ℓ, the harmonic degree that gains most.
    Its proof then splits 2ℓ − 2 dimensions, so none is expected if 2^(2ℓ − 2) exceeds the budget.
    """
    degree = leading_degree(problem)
    is_in_reach = budget and degree and 2 * degree - 2 <= math.log2(budget)
    return _USUAL_SHARE * budget if is_in_reach and not problem.jump.is_trivial else 0.0


class BoundStage(Stage[list[Problem], list[Certified]]):
    """Finds a certificate for each point, and stores it with the bound that it proves."""

    name, title, version = "bound", "Certificates", 2

    def tasks(self, plan: Plan) -> list[Task]:
        """Return a task for each point, if the job asks for bounds.

        A bound needs no lawn. Its task waits for the point's first search only to have a result in
        which to store it. `job.boxes` is the budget, and None means the usual one for the effort.
        """
        job = plan.job
        budget = usual_boxes(job.effort) if job.boxes is None else job.boxes
        unusual = [] if budget == usual_boxes(job.effort) else [budget]
        # The usual budget is left out of the signature, since the effort implies it.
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
        """Return whether the task is marked, and all the point's results still have a bound."""
        return is_marked and all(store.index[key].bound < math.inf for key in task.point.keys)

    def inputs(self, task: Task, plan: Plan, store: Collection) -> list[Problem]:
        """Return the distinct problems to certify for the point's results.

        For two lawns, the certificate at θ also serves π − θ, but only if the two angles add up to
        π exactly.
        """
        solved = task.point.problem

        def source(problem: Problem) -> Problem:
            """Return the problem whose certificate serves `problem`: `solved`, or itself."""
            is_image = are_mirror_images(spelled(solved.jump), spelled(problem.jump))
            return solved if is_image else problem

        return list(dict.fromkeys(map(source, task.point.problems)))

    def run(self, work: Work[list[Problem]]) -> list[Certified]:
        """Certify each problem in turn, each with its own part of the checkpoint.

        `Within` gives the team that part, and the `span` of the progress (0 to 1) that it takes.
        """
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
        """Yield each of the point's results with each certificate that holds for it.

        A certificate for the mirrored angle is converted first.
        """
        for key in task.point.keys:
            stored = store.get(key)
            for certificate, failure in outcome:
                is_own = certificate.is_for(stored.problem)
                if found := certificate if is_own else certificate.mirrored(stored.jump):
                    yield with_bound(stored, Certified(found, failure), notes)
