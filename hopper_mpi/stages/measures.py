"""The stage that stores the measures of each lawn's shape, such as its count of cogs.

Measures can always be computed from a result when they are asked for, so storing them only makes
analysis and reports quick. A point (a problem on a grid) has one task, which follows all its
others. `stage.py` explains the methods of a stage.
"""

from collections.abc import Iterator
from dataclasses import replace

from hopper_mpi.analysis.stored import METHOD, measures_tree
from hopper_mpi.results.result import Result, Tree
from hopper_mpi.stages.stage import Plan, Stage, Task, Work, sent, sign
from hopper_mpi.store.collection import Collection, Entry

#: The estimated work of measuring a result with no grid, in units of about a nanosecond.
_BASE_WORK = 6e7
#: The further work for each site of the grid. Both serve only to schedule tasks and to predict
#: times.
_WORK_PER_SITE = 400


class MeasuresStage(Stage[dict[int, Result], dict[int, Tree]]):
    """Measures each result whose stored measures are missing or out of date.

    Its inputs and outcome are keyed by each result's index in `point.keys`.
    """

    name, title = "measures", "Measures"
    only_saves_time = True

    def tasks(self, plan: Plan) -> list[Task]:
        if not plan.job.measure:
            return []
        signature = sign(self.name, METHOD)
        return [
            Task(
                self,
                point,
                signature,
                _BASE_WORK + _WORK_PER_SITE * plan.sites(point),
                plan.at(point),
                megabytes=20,
            )
            for point in plan.points
        ]

    def is_recorded(self, signature: str, entry: Entry) -> bool:
        return entry.is_measured

    def inputs(self, task: Task, plan: Plan, store: Collection) -> dict[int, Result]:
        """Return the point's unmeasured results, without the details that measuring ignores."""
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
        """Yield each stored result with its new measures as its only details."""
        for n, tree in outcome.items():
            yield replace(store.get(task.point.keys[n]), details={"stages": {self.name: tree}})
