"""The stages that pass an antipodal result to the other setups, wherever it beats theirs.

A lawn is the region on which the grasshopper must land, and P is the probability that a jump
succeeds. An antipodal lawn holds exactly one of each pair of opposite points. It is valid in the
`non_antipodal` setup too, and with its complement in `two_lawn`, so neither setup should end with a
lower P at the same angle.

One stage copies the lawn on the grid. The other relaxes (optimises locally) the outline, which is
the lawn on the sphere itself. `stage.py` explains the methods of a stage.

A stage's `tasks` lists its work from the `plan`, which holds the user's job, its points and the
tasks so far. On the master rank, `inputs` reads what a task needs from `store`, the results
file. A team of MPI ranks then calls `run`, whose `work` holds the problem, those inputs and any
checkpoint. Back on the master, `results` turns the `outcome` of `run` into results to store,
with `notes` (the run's name, effort and seconds) as their provenance.

A point is a problem (a setup, a jump and an area) on a grid. A point has one result, or two if the
job has two lawns at both θ and π − θ. `point.keys` names them, `point.read` fetches the stored one,
and `point.spread` converts a new one into each. An `Entry` is the summary of one result in
`store.index`. A spare task is one that is seldom needed. A trivial jump is one of θ = 0 or π, where
the best lawn is known. A setup is the rule that lawns obey, and a grid is a set of sites that
sample the sphere. A result is all that is known at a point.
"""

import math
from collections.abc import Iterable, Iterator

from hopper_mpi.model.areas import HALF
from hopper_mpi.model.problem import Setup
from hopper_mpi.outlines.outline import ScoredOutline
from hopper_mpi.outlines.relaxing.passes import PASSES, relax_finely
from hopper_mpi.results.lawn import LawnPart
from hopper_mpi.results.mirroring import as_two_lawns, at_jump
from hopper_mpi.results.outline import offer_of, outline_rank, with_outline
from hopper_mpi.results.result import Key, Result, Tree, grid_lawn
from hopper_mpi.stages.stage import Inputs, Outcome, Plan, Point, Stage, Task, Work, sign
from hopper_mpi.store.collection import Collection, Entry


def _antipodal_keys(point: Point) -> list[Key]:
    """Return the keys of the antipodal results that could serve a point of another setup.

    There are none unless the area is a half, as an antipodal lawn's is.
    """
    if point.problem.setup is Setup.ANTIPODAL or point.problem.area != HALF:
        return []
    return [key._replace(setup=Setup.ANTIPODAL) for key in point.keys]


def _antipodal_results(point: Point, store: Collection) -> Iterator[Result]:
    """Yield the stored antipodal results at a point's angle, as lawns for the point's problem.

    In `two_lawn`, the antipodal lawn is paired with its complement.
    """
    is_pair = point.problem.setup is Setup.TWO_LAWN
    for key in _antipodal_keys(point):
        if key in store.index:
            other = store.get(key)
            yield at_jump(as_two_lawns(other), point.problem.jump) if is_pair else other


class _FromAntipodal(Stage[Inputs, Outcome]):
    """A stage that has work only where the antipodal result has the higher P."""

    def probability(self, entry: Entry) -> float:
        """Return the P by which the setups are compared: the grid's or the outline's.

        `entry` summarises the result whose P is wanted.
        """
        raise NotImplementedError

    def tasks(self, plan: Plan) -> list[Task]:
        """Return a task for each point that an antipodal result could serve.

        Each waits for all the tasks planned so far, at its own point and at the antipodal one.
        """
        planned = {point.keys[0]: plan.at(point) for point in plan.points}
        tasks = []
        for point in plan.points:
            if (others := _antipodal_keys(point)) and not point.problem.jump.is_trivial:
                needs = [task for key in (point.keys[0], *others) for task in planned.get(key, ())]
                tasks.append(Task(self, point, sign(self.name), 0.0, needs, is_spare=True))
        return tasks

    def is_done(self, task: Task, store: Collection, is_marked: bool) -> bool:
        """Return whether the point's P is already as high as the antipodal result's.

        `is_marked`, which says that the task was done before, is ignored: the antipodal result
        may have improved since.
        """
        held = store.index.get(task.point.keys[0])
        others = filter(None, map(store.index.get, _antipodal_keys(task.point)))
        best = max(map(self.probability, others), default=-math.inf)
        return held is not None and best <= self.probability(held)


class AntipodalLawnStage(_FromAntipodal[None, None]):
    """Copies a better antipodal lawn on the grid. The master does that, so `run` does nothing."""

    name, title = "antipodal", "Antipodal lawns in other setups"

    def probability(self, entry: Entry) -> float:
        """Return the P of the result's lawn on the grid, or −∞ if it has none."""
        return entry.grid_probability

    def tasks(self, plan: Plan) -> list[Task]:
        """Return the tasks, or none if the job has no angles, and so finds no new grid lawn."""
        return super().tasks(plan) if plan.job.theta else []

    def run(self, work: Work[None]) -> None:
        """Do nothing, since `results` copies the lawn on the master."""
        return None

    def results(
        self, task: Task, outcome: None, store: Collection, notes: Tree
    ) -> Iterable[Result]:
        """Return the best antipodal lawn as this point's, with a note of the gain in P."""
        point = task.point
        held = point.read(store)
        best = max(map(grid_lawn, _antipodal_results(point, store)), key=lambda on: on.probability)
        gain = best.probability - grid_lawn(held).probability
        details = {name: held.details[name] for name in LawnPart.names if name in held.details}
        details["second_pass"] = notes | {"donor": "antipodal", "gain": gain}
        return point.spread(Result(point.problem, held.grid, best.probability, best.lawns, details))


class AntipodalOutlineStage(_FromAntipodal[ScoredOutline, ScoredOutline]):
    """Relaxes a better antipodal outline under the other setup's weaker constraints."""

    name, title = "antipodal outline", "Antipodal outlines in other setups"

    def probability(self, entry: Entry) -> float:
        """Return the P of the result's outline, or −∞ if it has none."""
        return entry.outline_probability

    def tasks(self, plan: Plan) -> list[Task]:
        """Return the tasks, or none unless the job asks for outlines (`sharpen`)."""
        return super().tasks(plan) if plan.job.sharpen else []

    def inputs(self, task: Task, plan: Plan, store: Collection) -> ScoredOutline | None:
        """Return the best antipodal outline at this angle, with its P, as the start to relax."""
        return offer_of(max(_antipodal_results(task.point, store), key=outline_rank), "antipodal")

    def run(self, work: Work[ScoredOutline]) -> ScoredOutline:
        """Return the better of the antipodal outline and the same after a fine pass.

        The fine pass is the last and most accurate stage of relaxing. The job's effort sets its
        thoroughness.
        """
        _, fine_pass = PASSES[work.job.effort]
        freed = relax_finely(work.problem, work.inputs, fine_pass, work.team)
        return max(work.inputs, freed, key=lambda scored: scored.probability)

    def results(
        self, task: Task, outcome: ScoredOutline, store: Collection, notes: Tree
    ) -> list[Result]:
        """Return the point's stored grid lawn with the outline `outcome`, at each of its jumps."""
        return task.point.spread(with_outline(task.point.read(store), outcome, notes))
