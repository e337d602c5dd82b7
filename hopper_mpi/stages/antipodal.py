"""An antipodal lawn is valid in the other setups too, so neither of them ends below it."""

from collections.abc import Iterable, Iterator

from hopper_mpi.model.areas import HALF
from hopper_mpi.model.setups import Setup
from hopper_mpi.outlines.outline import Sharp
from hopper_mpi.outlines.relaxing.passes import PASSES, finished
from hopper_mpi.results.mirroring import as_two_lawns, at_jump
from hopper_mpi.results.outline import outline_rank, with_outline
from hopper_mpi.results.result import Key, Result, Tree
from hopper_mpi.stages.outline import sharp_verdict
from hopper_mpi.stages.stage import Plan, Point, Stage, Task, Work, sign
from hopper_mpi.store.collection import Collection, Entry


def _antipodal_keys(point: Point) -> list[Key]:
    if point.problem.setup is Setup.ANTIPODAL or point.problem.area != HALF:
        return []
    return [key._replace(setup=Setup.ANTIPODAL) for key in point.keys]


def _antipodal_entries(point: Point, store: Collection) -> list[Entry]:
    return [store.index[key] for key in _antipodal_keys(point) if key in store.index]


def _antipodal_results(point: Point, store: Collection) -> Iterator[Result]:
    """Those that are stored, as lawns for the problem that is solved at another setup's point."""
    is_pair = point.problem.setup is Setup.TWO_LAWN
    for key in _antipodal_keys(point):
        if key in store.index:
            other = store.get(key)
            yield at_jump(as_two_lawns(other), point.problem.jump) if is_pair else other


def _tasks(stage: Stage, plan: Plan) -> list[Task]:
    """Each follows all that is planned so far, at its point and at the antipodal one."""
    planned = {point.keys[0]: plan.at(point) for point in plan.points}
    tasks = []
    for point in plan.points:
        if (others := _antipodal_keys(point)) and not point.problem.jump.is_trivial:
            needs = [task for key in (point.keys[0], *others) for task in planned.get(key, ())]
            tasks.append(Task(stage, point, sign(stage.name), 0.0, needs, is_spare=True))
    return tasks


class AntipodalLawnStage(Stage[None, None]):
    """It only copies a stored lawn, and so has nothing to run."""

    name, title = "antipodal", "Antipodal lawns in other setups"

    def tasks(self, plan: Plan) -> list[Task]:
        return _tasks(self, plan) if plan.job.theta else []

    def is_done(self, task: Task, store: Collection, is_marked: bool) -> bool:
        held = store.index.get(task.point.keys[0])
        others = _antipodal_entries(task.point, store)
        return bool(held and all(one.grid_probability <= held.grid_probability for one in others))

    def run(self, work: Work[None]) -> None:
        return None

    def results(
        self, task: Task, outcome: None, store: Collection, notes: Tree
    ) -> Iterable[Result]:
        point = task.point
        held = point.read(store)
        best = max(_antipodal_results(point, store), key=lambda one: one.grid_probability)
        gain = best.grid_probability - held.grid_probability
        details = held.details | {"second_pass": notes | {"donor": "antipodal", "gain": gain}}
        return point.spread(
            Result(point.problem, held.grid, best.grid_probability, best.lawns, details)
        )


class AntipodalOutlineStage(Stage[Sharp, Sharp]):
    """An antipodal outline that is ahead is relaxed with the other setup's freedom."""

    name, title = "antipodal outline", "Antipodal outlines in other setups"

    def tasks(self, plan: Plan) -> list[Task]:
        return _tasks(self, plan) if plan.job.sharpen else []

    def is_done(self, task: Task, store: Collection, is_marked: bool) -> bool:
        held = store.index.get(task.point.keys[0])
        others = _antipodal_entries(task.point, store)
        return bool(held and all(one.sharp_probability <= held.sharp_probability for one in others))

    def inputs(self, task: Task, plan: Plan, store: Collection) -> Sharp:
        best = max(_antipodal_results(task.point, store), key=outline_rank)
        assert best.outline and best.sharp_probability is not None
        return Sharp(best.outline, best.sharp_probability, "antipodal")

    def run(self, work: Work[Sharp]) -> Sharp:
        _, fine_pass = PASSES[work.job.effort]
        freed = finished(work.problem, work.inputs, fine_pass, work.team)
        return max(work.inputs, freed, key=lambda sharp: sharp.probability)

    def results(self, task: Task, outcome: Sharp, store: Collection, notes: Tree) -> list[Result]:
        return task.point.spread(with_outline(task.point.read(store), outcome, notes))

    def verdict(self, stored: Entry) -> str:
        return sharp_verdict(stored)
