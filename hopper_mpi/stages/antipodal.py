"""An antipodal lawn is valid in the other setups too, so neither ends below it on the grid."""

from collections.abc import Iterable

from hopper_mpi.results.result import Result, Tree
from hopper_mpi.stages.outline import antipodal_keys, antipodal_results
from hopper_mpi.stages.stage import Plan, Stage, Task, Work, sign
from hopper_mpi.store.collection import Collection


class AntipodalStage(Stage[None, None]):
    name, title = "antipodal", "Antipodal lawns in other setups"

    def tasks(self, plan: Plan) -> list[Task]:
        if not plan.job.theta:
            return []
        searches = {point.keys[0]: plan.at(point) for point in plan.points}
        tasks = []
        for point in plan.points:
            if antipodal_keys(point) and not point.problem.jump.is_trivial:
                keys = [point.keys[0], *antipodal_keys(point)]
                needs = [task for key in keys for task in searches.get(key, ())]
                tasks.append(Task(self, point, sign(self.name), 0.0, needs, is_spare=True))
        return tasks

    def is_done(self, task: Task, store: Collection, is_marked: bool) -> bool:
        held = store.index.get(task.point.keys[0])
        others = (store.index[key] for key in antipodal_keys(task.point) if key in store.index)
        return bool(held and all(one.grid_probability <= held.grid_probability for one in others))

    def inputs(self, task: Task, plan: Plan, store: Collection) -> None:
        return None

    def run(self, work: Work[None]) -> None:
        return None

    def results(
        self, task: Task, outcome: None, store: Collection, notes: Tree
    ) -> Iterable[Result]:
        point = task.point
        held = task.point.read(store)
        best = max(antipodal_results(point, store), key=lambda one: one.grid_probability)
        gain = best.grid_probability - held.grid_probability
        details = held.details | {"second_pass": notes | {"donor": "antipodal", "gain": gain}}
        return point.spread(
            Result(point.problem, held.grid, best.grid_probability, best.lawns, details)
        )
