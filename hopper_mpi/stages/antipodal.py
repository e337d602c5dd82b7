"""An antipodal lawn is valid in the other setups too, so neither ends below it on the grid."""

from collections.abc import Iterable

from hopper_mpi.model.setups import Setup
from hopper_mpi.stages.outline import antipodal_keys, antipodal_results
from hopper_mpi.stages.stage import Stage, Work
from hopper_mpi.stages.tasks import Plan, Task, sign
from hopper_mpi.store.collection import Collection
from hopper_mpi.store.result import Result, Tree, result_at


class AntipodalStage(Stage[None, None]):
    name, title = "antipodal", "Antipodal lawns in other setups"

    def tasks(self, plan: Plan) -> list[Task]:
        searches = {point.keys[0]: plan.at(point) for point in plan.points}
        tasks = []
        for point in plan.points:
            if point.problem.setup is not Setup.ANTIPODAL and not point.problem.jump.is_trivial:
                keys = [point.keys[0], *antipodal_keys(point)]
                needs = [task for key in keys for task in searches.get(key, ())]
                tasks.append(Task(self, point, sign(self.name), 0.0, needs, is_spare=True))
        return tasks

    def is_needless(self, task: Task, store: Collection) -> bool:
        own = store.index.get(task.point.keys[0])
        others = (store.index[key] for key in antipodal_keys(task.point) if key in store.index)
        return bool(own and all(one.grid_probability <= own.grid_probability for one in others))

    def is_outdated(self, task: Task, store: Collection) -> bool:
        return True

    def inputs(self, task: Task, plan: Plan, store: Collection) -> None:
        return None

    def run(self, work: Work[None]) -> None:
        return None

    def results(
        self, task: Task, outcome: None, store: Collection, notes: Tree
    ) -> Iterable[Result]:
        point, own = task.point, task.point.read(store)
        best = max(antipodal_results(point, store), key=lambda one: one.grid_probability)
        gain = best.grid_probability - own.grid_probability
        details = own.details | {"second_pass": notes | {"donor": "antipodal", "gain": gain}}
        return point.spread(
            result_at(point.problem, own.grid, best.grid_probability, best.lawns, details)
        )
