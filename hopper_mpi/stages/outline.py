"""The outline: a real lawn on the sphere, whose sharp P is the lower end of the bracket."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.theory import leading_degree
from hopper_mpi.outlines.outline import RIVALS, DegenerateOutline, Sharp
from hopper_mpi.outlines.relaxing.passes import is_maze
from hopper_mpi.outlines.relaxing.sharpen import sharpen
from hopper_mpi.results.census import best_lawns
from hopper_mpi.results.lawn import runners_up
from hopper_mpi.results.outline import with_outline
from hopper_mpi.results.result import Result, Tree, lawn_only
from hopper_mpi.stages.stage import Plan, Stage, Task, Work, sign
from hopper_mpi.store.collection import Collection, Entry
from hopper_mpi.support.team import Share

#: The work for a short edge, at each effort.
_WORK = {"quick": 2e8, "normal": 7e8, "deep": 3e9}
#: A maze takes (degree / the first number)² times that. No search finds one beyond the second.
_MAZE_DEGREE, _FINEST = 7, 100
#: The share of a maze's work that every rank of a crew repeats, and the ranks that share the rest.
_REPEATED, _CREW = 0.1, 48
#: Relaxing an outline from a nearby angle takes this share of the work of making one.
CARRYING_SHARE = 0.15
#: Checking and scoring straight stripes takes this work, divided by (π − θ)².
_SCORING_STRIPES = 3e5


def outline_work(problem: Problem, effort: str) -> float:
    """An estimate of the work, which grows with the length of the edge."""
    degree = min(leading_degree(problem) or 0, _FINEST)
    if is_maze(problem):
        work = _WORK[effort] * (degree / _MAZE_DEGREE) ** 2
    else:
        work = _WORK[effort] * (1 + min(max(degree, 0.3 / problem.jump.radius), 60) / 8)
    if problem.setup is not Setup.ANTIPODAL:
        return 1.6 * work
    gap = math.pi - problem.jump.theta
    return max(work, _SCORING_STRIPES / gap**2) if gap > 1e-3 else work


def outline_shares(problem: Problem, work: float) -> list[Share]:
    """Starts are relaxed side by side, and then the winner alone. A maze's crews share each."""
    if not is_maze(problem):
        return [Share(work * 2 / 3, RIVALS // 2), Share(work / 3)]
    passes = [Share(work / 4, 4), Share(work * 3 / 4)]
    repeated = [Share(_REPEATED * part, starts) for part, starts in passes]
    return repeated + [Share((1 - _REPEATED) * part, _CREW * starts) for part, starts in passes]


def starting_lawns(result: Result) -> list[np.ndarray]:
    """The lawn and its rivals, from a result of the problem as it is solved."""
    return [result.lawns, *(best_lawns(result, RIVALS) or runners_up(result))]


class OutlineStage(Stage[np.ndarray, Sharp | str]):
    """Its outcome is the outline, or the reason why there is none."""

    name, title, version = "outline", "Outlines", 4

    def tasks(self, plan: Plan) -> list[Task]:
        if not plan.job.sharpen:
            return []
        tasks = []
        for point in plan.points:
            work = outline_work(point.problem, plan.job.effort)
            task = Task(self, point, plan.job.effort, work, plan.at(point), megabytes=45)
            tasks.append(replace(task, shares=outline_shares(point.problem, work)))
        return tasks

    def mark(self, signature: str, stored: Entry) -> str:
        return sign(signature, stored.lawn)

    def inputs(self, task: Task, plan: Plan, store: Collection) -> np.ndarray:
        return np.packbits(starting_lawns(task.point.read(store)), axis=2)

    def run(self, work: Work[np.ndarray]) -> Sharp | str:
        lawns = list(np.unpackbits(work.inputs, axis=2, count=work.grid.size))
        try:
            return sharpen(
                work.problem, work.grid, lawns, (), work.job.effort, work.team, work.checkpoint
            )
        except DegenerateOutline as error:
            return str(error)

    def results(
        self, task: Task, outcome: Sharp | str, store: Collection, notes: Tree
    ) -> Iterator[Result]:
        if isinstance(outcome, str):
            failure = {"sharpening": notes | {"failure": outcome}}
            return task.point.amended(store, lambda stored: lawn_only(stored, failure))
        return task.point.amended(store, lambda stored: with_outline(stored, outcome, notes))
