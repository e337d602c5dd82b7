"""The outline: a real lawn on the sphere, whose sharp P is the lower end of the bracket."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hopper_mpi.model.areas import HALF
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import leading_degree
from hopper_mpi.outlines.outline import RIVALS, Sharp
from hopper_mpi.outlines.relaxing.passes import is_maze
from hopper_mpi.outlines.relaxing.sharpen import SharpeningError, sharpen
from hopper_mpi.results.census import best_lawns
from hopper_mpi.results.lawn import runners_up
from hopper_mpi.results.mirroring import as_two_lawns, at_jump
from hopper_mpi.results.outline import with_outline
from hopper_mpi.results.result import Key, Result, Tree, lawn_only
from hopper_mpi.stages.stage import Plan, Point, Stage, Task, Work, sign
from hopper_mpi.store.collection import Collection, Entry
from hopper_mpi.support.team import Share

#: The work for a short edge, at each effort.
_WORK = {"quick": 2e8, "normal": 7e8, "deep": 3e9}
#: A maze takes (degree / the first number)² times that. No search finds one beyond the second.
_MAZE_DEGREE, _FINEST = 7, 100
#: The share of a maze's work that every rank of a crew repeats, and the ranks that share the rest.
_REPEATED, _CREW = 0.1, 48
#: Over (π − θ)², the work to check and score straight stripes.
_SCORING_STRIPES = 3e5


class Starts(NamedTuple):
    #: The best lawn and its runners-up, packed.
    lawns: np.ndarray
    #: Outlines that are valid as they stand.
    offers: list[Sharp]


class Failure(NamedTuple):
    cause: str


def outline_work(problem: Problem, effort: str) -> float:
    """It grows with the length of the edge."""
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
        return [Share(work * 2 / 3, RIVALS + 1), Share(work / 3)]
    passes = [Share(work / 4, 4), Share(work * 3 / 4)]
    repeated = [Share(_REPEATED * part, starts) for part, starts in passes]
    return repeated + [Share((1 - _REPEATED) * part, _CREW * starts) for part, starts in passes]


def antipodal_keys(point: Point) -> list[Key]:
    """The antipodal results at another setup's point. Their outlines are valid there too."""
    if point.problem.setup is Setup.ANTIPODAL or point.problem.area != HALF:
        return []
    return [key._replace(setup=Setup.ANTIPODAL) for key in point.keys]


def antipodal_results(point: Point, store: Collection) -> Iterator[Result]:
    """Those that are stored, as lawns for the problem that is solved there."""
    for key in filter(store.index.__contains__, antipodal_keys(point)):
        other = store.get(key)
        is_pair = point.problem.setup is Setup.TWO_LAWN
        yield at_jump(as_two_lawns(other), point.problem.jump) if is_pair else other


def antipodal_offers(point: Point, store: Collection) -> list[Sharp]:
    return [
        Sharp(other.outline, other.sharp_probability, "antipodal")
        for other in antipodal_results(point, store)
        if other.outline and other.sharp_probability is not None
    ]


def starting_lawns(result: Result) -> list[np.ndarray]:
    """For a result of the problem as it is solved: its lawn, and then its rivals."""
    return [result.lawns, *(best_lawns(result, RIVALS) or runners_up(result))]


def is_behind_antipodal(point: Point, store: Collection) -> bool:
    held = store.index[point.keys[0]].sharp_probability
    stored = (store.index[key] for key in antipodal_keys(point) if key in store.index)
    return any(entry.sharp_probability > held for entry in stored)


def sharp_verdict(stored: Entry) -> str:
    condition = " with no jitter" if stored.problem.jump.has_jitter else ""
    return f"P = {stored.sharp_probability:.7f}{condition}"


class OutlineStage(Stage[Starts, Sharp | Failure]):
    name, title, version = "outline", "Outlines", 3

    def tasks(self, plan: Plan) -> list[Task]:
        if not plan.job.sharpen:
            return []
        tasks = dict[Key, Task]()
        effort = plan.job.effort
        for point in sorted(plan.points, key=lambda p: p.problem.setup is not Setup.ANTIPODAL):
            needs = plan.at(point) + [tasks[key] for key in antipodal_keys(point) if key in tasks]
            work = outline_work(point.problem, effort)
            tasks[point.keys[0]] = Task(
                self, point, effort, work, needs, shares=outline_shares(point.problem, work)
            )
        return list(tasks.values())

    def memory(self, task: Task, plan: Plan, ranks: int) -> float:
        return 45e6

    def mark(self, signature: str, stored: Entry) -> str:
        return sign(signature, stored.lawn)

    def is_done(self, task: Task, store: Collection, is_marked: bool) -> bool:
        return is_marked and not is_behind_antipodal(task.point, store)

    def inputs(self, task: Task, plan: Plan, store: Collection) -> Starts:
        held = task.point.read(store)
        lawns = np.packbits(starting_lawns(held), axis=2)
        return Starts(lawns, antipodal_offers(task.point, store))

    def run(self, work: Work[Starts]) -> Sharp | Failure:
        lawns = list(np.unpackbits(work.inputs.lawns, axis=2, count=work.grid.size))
        given = (work.inputs.offers, work.job.effort, work.team, work.checkpoint)
        try:
            return sharpen(work.problem, work.grid, lawns, *given)
        except SharpeningError as error:
            return Failure(str(error))

    def results(
        self, task: Task, outcome: Sharp | Failure, store: Collection, notes: Tree
    ) -> Iterator[Result]:
        for key, jump in zip(task.point.keys, task.point.jumps, strict=True):
            stored = at_jump(store.get(key), task.point.problem.jump)
            if isinstance(outcome, Failure):
                found = lawn_only(stored, {"sharpening": notes | {"failure": outcome.cause}})
            else:
                found = with_outline(stored, outcome, notes)
            yield at_jump(found, jump)

    def has_failed(self, outcome: Sharp | Failure) -> bool:
        return isinstance(outcome, Failure)

    def verdict(self, stored: Entry) -> str:
        return sharp_verdict(stored)
