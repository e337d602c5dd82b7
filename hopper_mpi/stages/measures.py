"""The measures of each lawn's shape, stored so that looking at a campaign is quick."""

from collections.abc import Iterator
from dataclasses import replace

from hopper_mpi.analysis.stored import METHOD, measures_tree
from hopper_mpi.results.result import Result, Tree
from hopper_mpi.stages.stage import Plan, Stage, Task, Work, sent, sign
from hopper_mpi.store.collection import Collection, Entry


class MeasuresStage(Stage[dict[int, Result], dict[int, Tree]]):
    """Its inputs and outcome are by the place of each result among the point's keys."""

    name, title = "measures", "Measures"
    only_saves_time = True

    def tasks(self, plan: Plan) -> list[Task]:
        if not plan.job.measure:
            return []
        signature = sign(self.name, METHOD)
        return [
            Task(
                self, point, signature, 6e7 + 400 * plan.sites(point), plan.at(point), megabytes=20
            )
            for point in plan.points
        ]

    def is_recorded(self, signature: str, entry: Entry) -> bool:
        return entry.is_measured

    def inputs(self, task: Task, plan: Plan, store: Collection) -> dict[int, Result]:
        return {
            n: sent(replace(store.get(key), details={}))
            for n, key in enumerate(task.point.keys)
            if not store.index[key].is_measured
        }

    def run(self, work: Work[dict[int, Result]]) -> dict[int, Tree]:
        results = [replace(result, grid=work.grid) for result in work.inputs.values()]
        return dict(zip(work.inputs, work.team.map(measures_tree, results), strict=True))

    def results(
        self, task: Task, outcome: dict[int, Tree], store: Collection, notes: Tree
    ) -> Iterator[Result]:
        for n, tree in outcome.items():
            yield replace(store.get(task.point.keys[n]), details={"stages": {self.name: tree}})
