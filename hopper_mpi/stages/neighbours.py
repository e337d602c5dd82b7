"""The second pass: each point relaxes its neighbours' outlines, and keeps one that is better.

Angles take turns, the even ones and then the odd, so that no outline changes while it is on offer.
After its first turn, a point has another only if a neighbour has just gained a new outline.
"""

import contextlib
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.theory import FINE_DEGREE, is_flat, leading_degree
from hopper_mpi.outlines.outline import ACCURACY, REACH, DegenerateOutline, ScoredOutline
from hopper_mpi.outlines.relaxing.passes import relax_offer
from hopper_mpi.outlines.relaxing.sharpen import is_straight
from hopper_mpi.results.outline import offer_of, with_outline
from hopper_mpi.results.result import Key, Result, Tree, lawn_only
from hopper_mpi.solving.search import CARRYING_SHARE, outline_shares, outline_work
from hopper_mpi.stages.stage import Plan, Point, Stage, Task, Work, sign
from hopper_mpi.store.collection import Collection
from hopper_mpi.support.team import State, Team

#: A better shape travels up to so many angles.
_TURNS = 8
#: Relaxing cannot stretch a fine pattern by more than this factor.
_STRETCH = 1.3


@dataclass(eq=False, kw_only=True)
class Turn(Task):
    #: The points that offer their outlines, each with the signature of its latest task, if any.
    donors: dict[Point, list[str]]


class Offers(NamedTuple):
    held: ScoredOutline | None
    #: From other angles, each with its θ.
    others: list[tuple[ScoredOutline, float]]


def _can_fit(a: Problem, b: Problem) -> bool:
    coarser, finer = sorted(leading_degree(problem) or 1 for problem in (a, b))
    # An antipodal lawn that scores P at θ scores 1 − P at π − θ.
    is_opposite = (a.jump.theta - math.pi / 2) * (b.jump.theta - math.pi / 2) < 0
    is_stretched = finer > FINE_DEGREE and finer > _STRETCH * coarser
    is_far = a.symmetry != b.symmetry or abs(a.jump.theta - b.jump.theta) > REACH
    return not (is_far or is_stretched or (is_opposite and a.setup is Setup.ANTIPODAL))


def _by_angle(points: list[Point]) -> list[list[Point]]:
    groups = defaultdict(list)
    for point in points:
        problem = point.problem
        is_exact = problem.jump.is_trivial or is_flat(problem)
        if not (problem.jump.is_mix or is_exact):
            groups[Key.of(problem, "").theta_over_pi].append(point)
    return [groups[angle] for angle in sorted(groups)]


def origin(point: Point, plan: Plan) -> list[str]:
    """Names what a point's outline grows from, before any task has run."""
    if searches := plan.at(point, "search"):
        return [task.signature for task in searches]
    return [plan.store.index[point.keys[0]].lawn] if plan.store else []


def _won(signature: str) -> str:
    return sign(signature, "won")


def _donors_with_news(task: Task, store: Collection) -> list[Point]:
    """All donors, in a point's first turn. Later, those that have just gained an outline."""
    assert isinstance(task, Turn)
    return [
        donor
        for donor, turns in task.donors.items()
        if not task.is_spare or any(store.has_tried(donor.keys[0], _won(turn)) for turn in turns)
    ]


class NeighboursStage(Stage[Offers, ScoredOutline | None]):
    name, title = "neighbours", "Neighbours' outlines"

    def tasks(self, plan: Plan) -> list[Task]:
        if not (plan.job.sharpen and plan.job.second_pass):
            return []
        tasks: list[Task] = []
        #: The tasks that make each point's outline, and then its latest turn.
        latest = {point: plan.at(point, "search", "outline") for point in plan.points}
        for curve in plan.curves:
            groups = _by_angle(curve)
            near = dict[Point, list[Point]]()
            for n, group in enumerate(groups):
                beside = [p for m in (n - 1, n + 1) if 0 <= m < len(groups) for p in groups[m]]
                for point in group:
                    near[point] = [p for p in beside if _can_fit(point.problem, p.problem)]
            for turn in range(min(_TURNS, len(groups) + 1)):
                for point in (point for group in groups[turn % 2 :: 2] for point in group):
                    if near[point]:
                        latest[point] = [self._task(plan, point, near[point], latest, turn)]
                        tasks += latest[point]
        return tasks

    def _task(
        self,
        plan: Plan,
        point: Point,
        near: list[Point],
        latest: dict[Point, list[Task]],
        turn: int,
    ) -> Task:
        effort = plan.job.effort
        origins = [origin(each, plan) for each in (point, *near)]
        needs = [task for each in (point, *near) for task in latest[each]]
        donors = {other: [task.signature for task in latest[other][-1:]] for other in near}
        signature = sign(self.name, effort, origins, turn // 2)
        work = CARRYING_SHARE * outline_work(point.problem, effort) if turn < 2 else 0.0
        task = Turn(self, point, signature, work, needs, donors=donors)
        return replace(task, is_spare=turn >= 2, shares=outline_shares(point.problem, work))

    def is_done(self, task: Task, store: Collection, is_marked: bool) -> bool:
        return is_marked or not _donors_with_news(task, store)

    def inputs(self, task: Task, plan: Plan, store: Collection) -> Offers:
        others = []
        for donor in _donors_with_news(task, store):
            stored = donor.read(store)
            offer = offer_of(stored, f"neighbour {donor.jumps[0]}")
            if offer and offer.outline.vertices[:, 2].any():  # every point has tried the hemisphere
                others.append((offer, stored.theta))
        return Offers(offer_of(task.point.read(store), "held"), others)

    def run(self, work: Work[Offers]) -> ScoredOutline | None:
        held, others = work.inputs
        problem = work.problem
        effort = work.job.effort
        if not held or is_straight(problem, effort):
            return None

        def challenge(offer: ScoredOutline, theta: float, crew: Team) -> State:
            with contextlib.suppress(DegenerateOutline):
                found = relax_offer(offer, theta, problem, held, effort, crew)
                if found.probability > held.probability + ACCURACY / 2:
                    return found.to_state()
            return {}

        state = work.checkpoint or {}
        jobs = {str(n): partial(challenge, *offer) for n, offer in enumerate(others)}
        for done in work.team.work_through(jobs, state):
            work.team.pause(lambda: state, done)
        found = [ScoredOutline.from_state(state[name]) for name in jobs if state[name]]
        return max(found, key=lambda sharp: sharp.probability, default=None)

    def results(
        self, task: Task, outcome: ScoredOutline | None, store: Collection, notes: Tree
    ) -> list[Result]:
        stored = task.point.read(store)
        if not outcome:
            return task.point.spread(lawn_only(stored, {}))
        better = with_outline(stored, outcome, notes)
        better.details["searches"] = _won(task.signature)
        return task.point.spread(better)
