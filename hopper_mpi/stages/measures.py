"""The stage that stores the measures of each lawn's shape, such as its count of cogs.

Measures can always be computed from a result when they are asked for, so storing them only makes
analysis and reports quick. A point (a problem on a grid) has one task, which follows all its
others. `stage.py` explains the methods of a stage.

A stage's `tasks` lists its work from the `plan`, which holds the user's job, its points and the
tasks so far. On the master rank, `inputs` reads what a task needs from `store`, the results
file. A team of MPI ranks then calls `run`, whose `work` holds the problem, those inputs and any
checkpoint. Back on the master, `results` turns the `outcome` of `run` into results to store,
with `notes` (the run's name, effort and seconds) as their provenance. `sent` strips a result's
grid, to keep a message small.

A task's signature is a digest of all that decides its outcome, and is stored in the result as a
mark once the task is done. An `Entry` is the summary of one result in `store.index`. `METHOD` is
the version of the measures. A lawn is the region on which the grasshopper must land, and cogs are
teeth on its edge. A problem is a rule for lawns, a jump angle and an area, and a grid is a set of
sites that sample the sphere. A result is all that is known at a point.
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
        """Return a task for each point, if the job asks for measures.

        Each waits for `plan.at(point)`, the earlier tasks that may change its lawn.
        """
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
        """Return whether the result's stored measures are up to date, whatever the signature."""
        return entry.is_measured

    def inputs(self, task: Task, plan: Plan, store: Collection) -> dict[int, Result]:
        """Return the point's unmeasured results, without the details that measuring ignores."""
        return {
            n: sent(replace(store.get(key), details={}))
            for n, key in enumerate(task.point.keys)
            if not store.index[key].is_measured
        }

    def run(self, work: Work[dict[int, Result]]) -> dict[int, Tree]:
        """Return the measures of each input result, shared among the team's ranks."""
        results = [replace(result, grid=work.grid) for result in work.inputs.values()]
        return dict(zip(work.inputs, work.team.map(measures_tree, results), strict=True))

    def results(
        self, task: Task, outcome: dict[int, Tree], store: Collection, notes: Tree
    ) -> Iterator[Result]:
        """Yield each stored result with its new measures as its only details.

        The store merges these with the details that it already holds.
        """
        for n, tree in outcome.items():
            yield replace(store.get(task.point.keys[n]), details={"stages": {self.name: tree}})
