"""An antipodal lawn is valid in the other setups too, so neither of them ends below it."""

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
    if point.problem.setup is Setup.ANTIPODAL or point.problem.area != HALF:
        return []
    return [key._replace(setup=Setup.ANTIPODAL) for key in point.keys]


def _antipodal_results(point: Point, store: Collection) -> Iterator[Result]:
    """The stored antipodal results at a point's angle, as lawns for its own problem."""
    is_pair = point.problem.setup is Setup.TWO_LAWN
    for key in _antipodal_keys(point):
        if key in store.index:
            other = store.get(key)
            yield at_jump(as_two_lawns(other), point.problem.jump) if is_pair else other


class _FromAntipodal(Stage[Inputs, Outcome]):
    """A stage that has work only where the antipodal result is ahead."""

    def probability(self, entry: Entry) -> float:
        """The P by which the setups are compared."""
        raise NotImplementedError

    def tasks(self, plan: Plan) -> list[Task]:
        """Each follows all that is planned so far, at its point and at the antipodal one."""
        planned = {point.keys[0]: plan.at(point) for point in plan.points}
        tasks = []
        for point in plan.points:
            if (others := _antipodal_keys(point)) and not point.problem.jump.is_trivial:
                needs = [task for key in (point.keys[0], *others) for task in planned.get(key, ())]
                tasks.append(Task(self, point, sign(self.name), 0.0, needs, is_spare=True))
        return tasks

    def is_done(self, task: Task, store: Collection, is_marked: bool) -> bool:
        held = store.index.get(task.point.keys[0])
        others = filter(None, map(store.index.get, _antipodal_keys(task.point)))
        best = max(map(self.probability, others), default=-math.inf)
        return held is not None and best <= self.probability(held)


class AntipodalLawnStage(_FromAntipodal[None, None]):
    """It only copies a stored lawn, and so has nothing to run."""

    name, title = "antipodal", "Antipodal lawns in other setups"

    def probability(self, entry: Entry) -> float:
        return entry.grid_probability

    def tasks(self, plan: Plan) -> list[Task]:
        return super().tasks(plan) if plan.job.theta else []

    def run(self, work: Work[None]) -> None:
        return None

    def results(
        self, task: Task, outcome: None, store: Collection, notes: Tree
    ) -> Iterable[Result]:
        point = task.point
        held = point.read(store)
        best = max(map(grid_lawn, _antipodal_results(point, store)), key=lambda on: on.probability)
        gain = best.probability - grid_lawn(held).probability
        details = {name: held.details[name] for name in LawnPart.names if name in held.details}
        details["second_pass"] = notes | {"donor": "antipodal", "gain": gain}
        return point.spread(Result(point.problem, held.grid, best.probability, best.lawns, details))


class AntipodalOutlineStage(_FromAntipodal[ScoredOutline, ScoredOutline]):
    """An antipodal outline that is ahead is relaxed with the other setup's freedom."""

    name, title = "antipodal outline", "Antipodal outlines in other setups"

    def probability(self, entry: Entry) -> float:
        return entry.outline_probability

    def tasks(self, plan: Plan) -> list[Task]:
        return super().tasks(plan) if plan.job.sharpen else []

    def inputs(self, task: Task, plan: Plan, store: Collection) -> ScoredOutline | None:
        return offer_of(max(_antipodal_results(task.point, store), key=outline_rank), "antipodal")

    def run(self, work: Work[ScoredOutline]) -> ScoredOutline:
        _, fine_pass = PASSES[work.job.effort]
        freed = relax_finely(work.problem, work.inputs, fine_pass, work.team)
        return max(work.inputs, freed, key=lambda sharp: sharp.probability)

    def results(
        self, task: Task, outcome: ScoredOutline, store: Collection, notes: Tree
    ) -> list[Result]:
        return task.point.spread(with_outline(task.point.read(store), outcome, notes))
