"""The stage that locates transitions: the angles at which the best lawn changes its shape.

A gap is the range between two neighbouring angles of one setup and area, and has one task. The task
surveys the gap with `transitions/locate.py`, which relaxes (optimises locally) the outlines at its
ends at trial angles, to find where their success probabilities P tie. An outline is a lawn on the
sphere itself. The angles that a survey adds are stored as ordinary results.

A task may find a better outline for an end of its gap. So gaps take turns, the even-numbered ones
and then the odd, and an even one is surveyed again if one of its ends has since gained.

Two lawns at π − θ mirror those at θ, so one survey serves both a gap and its image. A point is a
problem on a grid. `stage.py` explains the methods of a stage.

A stage's `tasks` lists its work from the `plan`, which holds the user's job, its points and the
tasks so far. On the master rank, `inputs` reads what a task needs from `store`, the results
file. A team of MPI ranks then calls `run`, whose `work` holds the problem, those inputs and any
checkpoint. Back on the master, `results` turns the `outcome` of `run` into results to store,
with `notes` (the run's name, effort and seconds) as their provenance. `sent` strips a result's
grid for a message, and `received` puts it back and adds the `notes`.

A task's signature is a digest of all that decides its outcome, and is stored in the result as a
mark once the task is done. An `Entry` is the summary of one result in `store.index`. A point has
one result, or two if the job has two lawns at both θ and π − θ. `point.keys` names them,
`point.read` fetches the stored one, and `point.spread` converts a new one into each.

A lawn is the region on which the grasshopper must land, and a setup is the rule that lawns obey. A
`ScoredOutline` is an outline with its P, and "sharp" means for jumps of exactly θ. A jump's
`kernel` is its smoothing or jitter. A trivial jump is one of θ = 0 or π, where the best lawn is
known. A jump is the grasshopper's hop through θ, and a problem is a setup, a jump and an area. A
grid is a set of sites that sample the sphere. A search is one try, with one seed, at the best lawn.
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
from hopper_mpi.solving.search import OFFER_SHARE, outline_work
from hopper_mpi.stages.neighbours import origin
from hopper_mpi.stages.stage import Plan, Point, Stage, Task, Work, received, sent, sign
from hopper_mpi.store.collection import Collection
from hopper_mpi.store.earlier.searches import resumable_survey
from hopper_mpi.support.team import Share
from hopper_mpi.transitions.locate import Survey
from hopper_mpi.transitions.rows import Transition, gap_tree, records_of
from hopper_mpi.transitions.shape_solver import RELAXATIONS, TeamShapeSolver, most_searches

#: The mark, stored among a result's signatures, of a result that this stage has added inside a gap.
_ADDED = "transition"
#: An average gap takes the work of making this many outlines, for each 0.01π of its width. It is
#: used only for scheduling and predicted times.
_OUTLINES = 4


class End(NamedTuple):
    """One end of a gap: a point, and which of the point's jumps is meant."""

    point: Point
    jump: Jump

    @property
    def key(self) -> Key:
        """The name under which the results file holds this end's result."""
        return Key.of(replace(self.point.problem, jump=self.jump), self.point.grid)


@dataclass(eq=False, kw_only=True)
class Gap(Task):
    """The task between two angles. Its point is the end that has the finer grid."""

    ends: tuple[End, End]
    #: Whether the job also has this gap's image beyond π/2, for two lawns.
    is_mirrored: bool


class Outcome(NamedTuple):
    """What the survey of one gap found."""

    #: The changes of shape, in order of angle.
    rows: list[Transition]
    #: The best outline at each θ/π that the survey kept, including the two ends.
    outlines: dict[float, ScoredOutline]
    #: The whole result at each of those θ/π that lies inside the gap.
    added: dict[float, Result]


def _gaps(plan: Plan, curve: list[Point]) -> dict[tuple[End, End], bool]:
    """Return the ends of each gap in rising order of angle, with whether its image is a gap too.

    `curve` holds the points of one setup and area. Where several have one angle, that with the
    finest grid is the end. Mixes of angles are left out, and so are angles between 0 and π at which
    all lawns tie. A gap's image has the same two points, and is not listed itself.
    """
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
    """Return the least, the average and the most work that a gap is estimated to take.

    The least is for no change of shape, where each end's outline is only relaxed at the other end.
    The most uses all the fresh searches and relaxations that a gap is allowed. `point` is the end
    with the finer grid.
    """
    job = plan.job
    width = abs(ends[1].jump.theta - ends[0].jump.theta) / math.pi
    outline = outline_work(point.problem, job.effort)
    search = max(task.work for end in ends for task in plan.at(end.point, "search"))
    relaxation = OFFER_SHARE * outline
    most = most_searches(job.effort, width) * (search + RELAXATIONS * relaxation)
    return 2 * relaxation, min(_OUTLINES * outline * max(1, 100 * width), most), most


def _added_points(plan: Plan) -> list[Point]:
    """Return the points that this stage stored between the job's angles in earlier runs.

    They join the plan, so that later stages give them bounds and measures too.
    """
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
    """Surveys each gap, and stores its transitions and the results at any added angles."""

    name, title, version = "transitions", "Gaps searched for transitions", 2

    def tasks(self, plan: Plan) -> list[Task]:
        """Return the tasks for all gaps, and add this stage's earlier points to `plan.points`."""
        if not plan.job.transitions:
            return []
        tasks: list[Task] = []
        latest = {point: plan.at(point) for point in plan.points}
        for curve in plan.curves:
            gaps = list(_gaps(plan, curve).items())
            for turn in range(3):  # the even gaps, the odd gaps, and the even gaps again
                for (low, high), is_mirrored in gaps[turn % 2 :: 2]:
                    task = self._task(plan, (low, high), is_mirrored, is_spare=turn == 2)
                    task.needs = [*latest[low.point], *latest[high.point]]
                    latest[low.point] = latest[high.point] = [task]
                    tasks.append(task)
        plan.points += _added_points(plan)
        return tasks

    def _task(self, plan: Plan, ends: tuple[End, End], is_mirrored: bool, is_spare: bool) -> Gap:
        """Return the task for one gap. `is_spare` marks a repeat, which is seldom needed.

        `is_mirrored` says whether the job also has the gap's image beyond π/2. Two ranks can
        share the work, since the two ends' outlines are relaxed side by side. `origin`
        identifies the searches that an end's outline comes from, so a change to those repeats
        the survey.
        """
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
        """Return whether the gap was surveyed, and no better outline has since outdated that."""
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
        """Return (θ/π, outline) for each end of the gap that has an outline."""
        assert isinstance(task, Gap)
        ends = {end.key.theta_over_pi: offer_of(store.get(end.key), "stored") for end in task.ends}
        return [(angle, scored) for angle, scored in ends.items() if scored]

    def run(self, work: Work[list[tuple[float, ScoredOutline]]]) -> Outcome:
        """Survey the gap. The outcome is empty if either end has no outline.

        The point's own search is the template for fresh searches at other angles. Each row of the
        outcome is one change, with the angle and kind of shape on each side.
        """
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
        """Yield the new results inside the gap, marked `_ADDED`, and any mirror images."""
        for found in outcome.added.values():
            result = with_details(received(found, task.point, store, notes), searches=_ADDED)
            yield result
            if task.is_mirrored:
                yield at_jump(result, result.jump.mirrored())

    def results(
        self, task: Task, outcome: Outcome, store: Collection, notes: Tree
    ) -> Iterator[Result]:
        """Yield the new results inside the gap, and then those at its ends.

        An end gets the survey's outline if that is better, and the survey is stored with the lower
        end. The task's own point goes last, since it takes the mark, which must not be saved before
        the rest.
        """
        assert isinstance(task, Gap)
        yield from self._added(task, outcome, store, notes)
        curve = {angle: scored.probability for angle, scored in outcome.outlines.items()}
        records = {min(curve, default=0.0): gap_tree(outcome.rows, curve)} if curve else {}
        if task.is_mirrored and curve:
            image = {round(1 - angle, 9): value for angle, value in curve.items()}
            records[min(image)] = gap_tree([row.mirrored() for row in outcome.rows[::-1]], image)
        for end in sorted(task.ends, key=lambda end: end.point is task.point):
            held = store.get(end.key)
            scored = outcome.outlines.get(end.key.theta_over_pi)
            if scored and scored.probability > (held.sharp_probability or 0.0):
                held = with_outline(held, scored, notes)
            else:
                held = lawn_only(held, {})
            for result in end.point.spread(held):
                record = records.get(result.key.theta_over_pi)
                details = {"stages": {self.name: record}} if record else {}
                yield replace(result, details=result.details | details)
