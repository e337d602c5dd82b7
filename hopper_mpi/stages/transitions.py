"""Transitions: one task for each gap between neighbouring angles of one setup.

A task may find a better outline for an end of its gap. So gaps take turns, the even ones and then
the odd, and an even one is done again if that has happened to it.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from hopper_mpi.model.jump import Jump, over_pi
from hopper_mpi.model.theory import is_flat
from hopper_mpi.outlines.outline import ScoredOutline
from hopper_mpi.results.mirroring import at_jump
from hopper_mpi.results.outline import offer_of, with_outline
from hopper_mpi.results.result import Key, Result, Tree, lawn_only, with_details
from hopper_mpi.solving.search import CARRYING_SHARE, outline_work
from hopper_mpi.stages.neighbours import origin
from hopper_mpi.stages.stage import Plan, Point, Stage, Task, Work, received, sent, sign
from hopper_mpi.store.collection import Collection
from hopper_mpi.store.earlier.searches import resumable_survey
from hopper_mpi.support.team import Share
from hopper_mpi.transitions.locate import Survey
from hopper_mpi.transitions.rows import Transition, gap_tree, records_of
from hopper_mpi.transitions.shape_solver import RELAXATIONS, TeamShapeSolver, most_searches

#: Marks the results that this stage has added.
_ADDED = "transition"
#: An average gap takes the work of this many outlines for each hundredth of π.
_OUTLINES = 4


class End(NamedTuple):
    point: Point
    jump: Jump

    @property
    def key(self) -> Key:
        return Key.of(replace(self.point.problem, jump=self.jump), self.point.grid)


@dataclass(eq=False, kw_only=True)
class Gap(Task):
    """The task between two angles. Its point is the end that has the finer grid."""

    ends: tuple[End, End]
    #: Whether the job also has this gap's image beyond π/2, for two lawns.
    is_mirrored: bool


class Outcome(NamedTuple):
    rows: list[Transition]
    #: The best outline at each θ/π, the ends included; and the result at those that are new.
    outlines: dict[float, ScoredOutline]
    added: dict[float, Result]


def _gaps(plan: Plan, curve: list[Point]) -> dict[tuple[End, End], bool]:
    """The ends of each gap in order, with its `Gap.is_mirrored`."""
    finest = sorted(curve, key=plan.sites)
    ends = {
        over_pi(jump.theta): End(point, jump)
        for point in finest
        if not point.problem.jump.is_mix
        for jump in point.jumps
        if jump.is_trivial or not is_flat(point.problem)
    }
    gaps: dict[frozenset[Point], tuple[tuple[End, End], bool]] = {}
    for pair in itertools.pairwise(ends[angle] for angle in sorted(ends)):
        points = frozenset(end.point for end in pair)
        gaps[points] = (gaps[points][0], True) if points in gaps else (pair, False)
    return dict(gaps.values())


def _gap_work(plan: Plan, point: Point, ends: tuple[End, End]) -> tuple[float, float, float]:
    """The work of a gap that holds no change, of an average one, and of one at its limit."""
    job = plan.job
    width = abs(ends[1].jump.theta - ends[0].jump.theta) / math.pi
    outline = outline_work(point.problem, job.effort)
    search = max(task.work for end in ends for task in plan.at(end.point, "search"))
    following = CARRYING_SHARE * outline
    most = most_searches(job.effort, width) * (search + RELAXATIONS * following)
    return 2 * following, min(_OUTLINES * outline * max(1, 100 * width), most), most


def _added_points(plan: Plan) -> list[Point]:
    """The points that this stage has stored between the job's angles, for later stages."""
    job = plan.job
    known = {key for point in plan.points for key in point.keys}
    angles = [over_pi(jump.theta) for jump in job.theta if not jump.is_mix]
    grids = {point.grid for point in plan.points}
    points: dict[Key, Point] = {}
    stored = plan.store.index if plan.store else {}
    for key, entry in sorted(stored.items()):
        is_inside = min(angles, default=1) < key.theta_over_pi < max(angles, default=0)
        is_alike = key.setup in job.setups and entry.problem.jump.kernel in job.kernel
        is_ours = is_inside and is_alike and key.area in job.area and key.grid in grids
        if _ADDED in entry.searches and is_ours and key not in known:
            solved = entry.problem.solved
            point = points.setdefault(Key.of(solved, key.grid), Point(solved, key.grid))
            point.jumps.append(entry.problem.jump)
    return list(points.values())


class TransitionsStage(Stage[list[tuple[float, ScoredOutline]], Outcome]):
    name, title, version = "transitions", "Gaps searched for transitions", 2

    def tasks(self, plan: Plan) -> list[Task]:
        if not plan.job.transitions:
            return []
        tasks: list[Task] = []
        latest = {point: plan.at(point) for point in plan.points}
        for curve in plan.curves:
            gaps = list(_gaps(plan, curve).items())
            for turn in range(3):
                for (low, high), is_mirrored in gaps[turn % 2 :: 2]:
                    task = self._task(plan, (low, high), is_mirrored, is_spare=turn == 2)
                    task.needs = [*latest[low.point], *latest[high.point]]
                    latest[low.point] = latest[high.point] = [task]
                    tasks.append(task)
        plan.points += _added_points(plan)
        return tasks

    def _task(self, plan: Plan, ends: tuple[End, End], is_mirrored: bool, is_spare: bool) -> Gap:
        job = plan.job
        points = (end.point for end in ends)
        finer, other = sorted(points, key=lambda point: -plan.sites(point))
        subject = [(end.key.path, origin(end.point, plan)) for end in ends]
        least, work, most = (0.0, 0.0, 0.0) if is_spare else _gap_work(plan, finer, ends)
        return Gap(
            stage=self,
            point=finer,
            signature=sign(self.name, job.effort, subject, is_mirrored),
            work=work,
            work_range=(least, most),
            seed=job.seed[0],
            is_spare=is_spare,
            touches=[other],
            shares=[Share(work, 2)],
            megabytes=20,
            ends=ends,
            is_mirrored=is_mirrored,
        )

    def is_done(self, task: Task, store: Collection, is_marked: bool) -> bool:
        assert isinstance(task, Gap)
        if not is_marked:
            return False
        now = {
            (str(key.setup), key.area, key.theta_over_pi): store.index[key].outline_probability
            for key in (end.key for end in task.ends)
        }
        records = records_of(store.get(task.ends[0].key))
        return any(record.ends == tuple(now) and not record.is_stale(now) for record in records)

    def inputs(
        self, task: Task, plan: Plan, store: Collection
    ) -> list[tuple[float, ScoredOutline]]:
        assert isinstance(task, Gap)
        ends = {end.key.theta_over_pi: offer_of(store.get(end.key), "stored") for end in task.ends}
        return [(angle, sharp) for angle, sharp in ends.items() if sharp]

    def run(self, work: Work[list[tuple[float, ScoredOutline]]]) -> Outcome:
        if len(ends := work.inputs) < 2:
            return Outcome([], {}, {})
        search = work.job.search(work.problem, work.grid, work.seed)
        state = resumable_survey(work.checkpoint or {}, search)
        shape_solver = TeamShapeSolver(search, ends[1][0] - ends[0][0], work.team, state)
        low, high = shape_solver.describe(ends)
        survey = Survey(low, high, shape_solver)
        setup = str(work.problem.setup)
        area = work.problem.area
        rows = [
            Transition(
                setup, change.value, low.angle, high.angle, str(low.kind), str(high.kind), area
            )
            for change, low, high in survey.run()
        ]
        outlines = {angle: shape.sharp for angle, shape in sorted(survey.shapes.items())}
        added = list(outlines)[1:-1]
        return Outcome(
            rows, outlines, {at: sent(shape_solver.result_at(at, outlines[at])) for at in added}
        )

    def _added(
        self, task: Gap, outcome: Outcome, store: Collection, notes: Tree
    ) -> Iterator[Result]:
        for found in outcome.added.values():
            result = with_details(received(found, task.point, store, notes), searches=_ADDED)
            yield result
            if task.is_mirrored:
                yield at_jump(result, result.jump.mirrored())

    def results(
        self, task: Task, outcome: Outcome, store: Collection, notes: Tree
    ) -> Iterator[Result]:
        """The task's own point goes last, since it carries the mark."""
        assert isinstance(task, Gap)
        yield from self._added(task, outcome, store, notes)
        curve = {angle: sharp.probability for angle, sharp in outcome.outlines.items()}
        records = {min(curve, default=0.0): gap_tree(outcome.rows, curve)} if curve else {}
        if task.is_mirrored and curve:
            image = {round(1 - angle, 9): value for angle, value in curve.items()}
            records[min(image)] = gap_tree([row.mirrored() for row in outcome.rows[::-1]], image)
        for end in sorted(task.ends, key=lambda end: end.point is task.point):
            held = store.get(end.key)
            sharp = outcome.outlines.get(end.key.theta_over_pi)
            if sharp and sharp.probability > (held.sharp_probability or 0.0):
                held = with_outline(held, sharp, notes)
            else:
                held = lawn_only(held, {})
            for result in end.point.spread(held):
                record = records.get(result.key.theta_over_pi)
                details = {"stages": {self.name: record}} if record else {}
                yield replace(result, details=result.details | details)
