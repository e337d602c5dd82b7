"""The second pass: each angle relaxes its neighbours' outlines, and keeps one that is better.

An outline is a lawn (the region on which the grasshopper must land) on the sphere itself, and to
relax it is to optimise its success probability P locally. A shape that one search missed may have
been found at the next angle. So each point (a problem on a grid) is offered the outlines of its
donors, the points at the angles on either side.

Angles take turns, the even-numbered ones and then the odd, so that no outline changes while it is
on offer. After its first turn, a point has another only if a donor has just gained a new outline.
`stage.py` explains the methods of a stage.

A stage's `tasks` lists its work from the `plan`, which holds the user's job, its points and the
tasks so far. On the master rank, `inputs` reads what a task needs from `store`, the results
file. A team of MPI ranks then calls `run`, whose `work` holds the problem, those inputs and any
checkpoint. Back on the master, `results` turns the `outcome` of `run` into results to store,
with `notes` (the run's name, effort and seconds) as their provenance.

A task's signature is a digest of all that decides its outcome, and is stored in the result as a
mark once the task is done. An `Entry` is the summary of one result in `store.index`. A spare
task is one that is seldom needed: here, any turn after a point's first. A point has one result,
or two if the job has two lawns at both θ and π − θ. `point.keys` names them, `point.read`
fetches the stored one, and `point.spread` converts a new one into each.

A `problem` is a setup (the rule that lawns obey), a jump, and the lawn's area as a share of the
sphere. A `ScoredOutline` is an outline with its P. A pattern is fine if its leading degree, the
spherical-harmonic degree that gains most, is above `FINE_DEGREE`. A jump is the grasshopper's hop
through θ, and a grid is a set of sites that sample the sphere. A search is one try, with one seed,
at a point's best lawn.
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
from hopper_mpi.solving.search import OFFER_SHARE, outline_shares, outline_work
from hopper_mpi.stages.stage import Plan, Point, Stage, Task, Work, sign
from hopper_mpi.store.collection import Collection
from hopper_mpi.support.team import State, Team

#: The most turns, counting those of even and odd angles. A better shape spreads by one angle a
#: turn, so raising this lets it spread further, at the cost of more tasks.
_TURNS = 8
#: Relaxing cannot change the wavelength of a fine pattern by more than this factor, so no outline
#: is offered between angles whose wavelengths differ by more.
_STRETCH = 1.3


@dataclass(eq=False, kw_only=True)
class Turn(Task):
    """One point's turn at relaxing its donors' outlines."""

    #: The points that offer their outlines, each with the signature of its latest task, if any.
    donors: dict[Point, list[str]]


class Offers(NamedTuple):
    """The inputs of a turn."""

    #: The point's own outline, which an offer must beat, or None if it has none.
    held: ScoredOutline | None
    #: The donors' outlines, each with the θ at which it was found, in radians.
    others: list[tuple[ScoredOutline, float]]


def _can_fit(a: Problem, b: Problem) -> bool:
    """Return whether an outline of one problem is worth relaxing for the other.

    They must have the same symmetry and nearby angles. If the pattern is fine, their leading
    degrees (the spherical-harmonic degrees that gain most) must be within the factor `_STRETCH`.

    Nearby means within `REACH` radians.
    """
    coarser, finer = sorted(leading_degree(problem) or 1 for problem in (a, b))
    # An antipodal lawn that scores P at θ scores 1 − P at π − θ, so a good one is bad across π/2.
    is_opposite = (a.jump.theta - math.pi / 2) * (b.jump.theta - math.pi / 2) < 0
    is_stretched = finer > FINE_DEGREE and finer > _STRETCH * coarser
    is_far = a.symmetry != b.symmetry or abs(a.jump.theta - b.jump.theta) > REACH
    return not (is_far or is_stretched or (is_opposite and a.setup is Setup.ANTIPODAL))


def _by_angle(points: list[Point]) -> list[list[Point]]:
    """Return the points grouped by angle, in rising order, leaving out those that take no turns.

    Those are mixes of several angles, the exact cases θ = 0 and π, and problems in which all lawns
    tie.
    """
    groups = defaultdict(list)
    for point in points:
        problem = point.problem
        is_exact = problem.jump.is_trivial or is_flat(problem)
        if not (problem.jump.is_mix or is_exact):
            groups[Key.of(problem, "").theta_over_pi].append(point)
    return [groups[angle] for angle in sorted(groups)]


def origin(point: Point, plan: Plan) -> list[str]:
    """Return strings that identify what a point's outline will be made from, for signatures.

    They are the signatures of its planned searches, or else the digest of its stored lawn. A task
    that includes them in its signature is repeated if they change.
    """
    if searches := plan.at(point, "search"):
        return [task.signature for task in searches]
    return [plan.store.index[point.keys[0]].lawn] if plan.store else []


def _won(signature: str) -> str:
    """Return the extra mark that the turn with this signature leaves if it gains an outline."""
    return sign(signature, "won")


def _donors_to_try(task: Task, store: Collection) -> list[Point]:
    """Return all donors in a point's first turn, and later those whose last turn gained."""
    assert isinstance(task, Turn)
    return [
        donor
        for donor, turns in task.donors.items()
        if not task.is_spare or any(store.has_tried(donor.keys[0], _won(turn)) for turn in turns)
    ]


class NeighboursStage(Stage[Offers, ScoredOutline | None]):
    """Offers each point the outlines of the angles beside it, in turns."""

    name, title = "neighbours", "Neighbours' outlines"

    def tasks(self, plan: Plan) -> list[Task]:
        """Return every turn that may be needed, for each curve of points along θ.

        There are none unless the job asks for outlines (`sharpen`) and for this pass. A curve holds
        the points of one setup, area and spread of θ.
        """
        if not (plan.job.sharpen and plan.job.second_pass):
            return []
        tasks: list[Task] = []
        # For each point, the tasks that last write its outline: its searches, then each turn.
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
        """Return the task for `point` in the turn numbered `turn`, from 0.

        `near` holds its donors, and `latest` the tasks that last write each point's outline, for
        which the new task waits. Turns 0 and 1 are the first of the even and the odd angles. Later
        ones are seldom needed, and so are given no work in the estimates.
        """
        effort = plan.job.effort
        origins = [origin(each, plan) for each in (point, *near)]
        needs = [task for each in (point, *near) for task in latest[each]]
        donors = {other: [task.signature for task in latest[other][-1:]] for other in near}
        signature = sign(self.name, effort, origins, turn // 2)
        work = OFFER_SHARE * outline_work(point.problem, effort) if turn < 2 else 0.0
        task = Turn(self, point, signature, work, needs, donors=donors)
        return replace(task, is_spare=turn >= 2, shares=outline_shares(point.problem, work))

    def is_done(self, task: Task, store: Collection, is_marked: bool) -> bool:
        """Return whether the turn has its mark, or no donor has anything new to offer."""
        return is_marked or not _donors_to_try(task, store)

    def inputs(self, task: Task, plan: Plan, store: Collection) -> Offers:
        """Return the point's own outline, and those of the donors that are worth trying."""
        others = []
        for donor in _donors_to_try(task, store):
            stored = donor.read(store)
            offer = offer_of(stored, f"neighbour {donor.jumps[0]}")
            # An outline with z = 0 throughout is the hemisphere, which every point has tried.
            if offer and offer.outline.vertices[:, 2].any():
                others.append((offer, stored.theta))
        return Offers(offer_of(task.point.read(store), "held"), others)

    def run(self, work: Work[Offers]) -> ScoredOutline | None:
        """Relax each offer at this angle, and return the best that beats the held outline, if any.

        Very near π the antipodal outline is made of straight stripes that are not relaxed, so
        nothing is tried.

        An offer must gain over half of `ACCURACY`, the error allowed in an outline's P. The
        offers are shared among sub-teams of ranks, with a chance to checkpoint after each round.
        """
        held, others = work.inputs
        problem = work.problem
        effort = work.job.effort
        if not held or is_straight(problem, effort):
            return None

        def try_offer(offer: ScoredOutline, theta: float, sub_team: Team) -> State:
            """Return the relaxed offer's state, or {} if it degenerates or hardly gains."""
            with contextlib.suppress(DegenerateOutline):
                found = relax_offer(offer, theta, problem, held, effort, sub_team)
                if found.probability > held.probability + ACCURACY / 2:
                    return found.to_state()
            return {}

        state = work.checkpoint or {}
        jobs = {str(n): partial(try_offer, *offer) for n, offer in enumerate(others)}
        for done in work.team.work_through(jobs, state):
            work.team.pause(lambda: state, done)
        found = [ScoredOutline.from_state(state[name]) for name in jobs if state[name]]
        return max(found, key=lambda scored: scored.probability, default=None)

    def results(
        self, task: Task, outcome: ScoredOutline | None, store: Collection, notes: Tree
    ) -> list[Result]:
        """Return any better outline, marked by `_won`, or else a bare result.

        The bare result changes nothing, and is there to take the task's own mark. `outcome` is None
        if no offer beat the point's own outline.
        """
        stored = task.point.read(store)
        if not outcome:
            return task.point.spread(lawn_only(stored, {}))
        better = with_outline(stored, outcome, notes)
        better.details["searches"] = _won(task.signature)
        return task.point.spread(better)
