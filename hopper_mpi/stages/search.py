"""The stage that searches for the best lawn at each point, once for each seed.

A lawn is the region on which the grasshopper must land, and a point is a problem on a grid. A
search finds the lawn on the grid's sites and its outline on the sphere itself. `solving/solve.py`
does the work, and this file gives each search its signature (the digest by which it is not
repeated) and its estimates of work and memory. `stage.py` explains the methods of a stage.

A stage's `tasks` lists its work from the `plan`, which holds the user's job, its points and the
tasks so far. On the master rank, `inputs` reads what a task needs from `store`, the results
file. A team of MPI ranks then calls `run`, whose `work` holds the problem, those inputs and any
checkpoint. Back on the master, `results` turns the `outcome` of `run` into results to store,
with `notes` (the run's name, effort and seconds) as their provenance. `sent` strips a result's
grid for a message, and `received` puts it back and adds the `notes`.

A `problem` is a setup (the rule that lawns obey), a jump, and the lawn's area as a share of the
sphere. A trivial jump is one of θ = 0 or π, where the best lawn is known. A point has one
result, or two if the job has two lawns at both θ and π − θ. `point.keys` names them,
`point.read` fetches the stored one, and `point.spread` converts a new one into each.
`job.sharpen` says whether outlines are made. A search's `shares` are its estimated work in
parts, each with the most ranks that can share it. Its `grid_plan` and `ladders` plan the search
on the grid and the replica exchange that looks for stripes.

A jump is the grasshopper's hop through the angle θ, and a grid is a set of sites that sample the
sphere.
"""

from collections.abc import Iterable
from dataclasses import replace

from hopper_mpi.model.problem import constraints
from hopper_mpi.results.result import Key, Result, Tree, with_details
from hopper_mpi.results.temperatures import ladder_warnings
from hopper_mpi.search.settings import ALGORITHM
from hopper_mpi.solving.given import Given
from hopper_mpi.solving.search import settings_text
from hopper_mpi.solving.solve import solve
from hopper_mpi.stages.stage import Plan, Point, Stage, Task, Work, received, sent, sign
from hopper_mpi.store.collection import Collection
from hopper_mpi.store.earlier.searches import resumable, signed_settings
from hopper_mpi.support.errors import warn

#: The memory that making an outline adds to a rank, in MB, for the estimates that `plan` prints.
OUTLINE_MEGABYTES = 45


def _signature(plan: Plan, point: Point, seed: int, starts: list[str]) -> str:
    """Return the signature of the search at `point` with this seed and the job's settings.

    `starts` holds the digests of the user's starting lawns. A search that an earlier release has
    done, planned or begun keeps the signature that it had then. At θ = 0 and π the answer is exact,
    so only the point is signed.
    """
    key = Key.of(point.problem, point.grid)
    variants = [*filter(None, (key.mix, key.kernel)), *constraints(None, key.area)]
    identity = (str(key.setup), key.theta_over_pi, key.grid, *variants)
    if point.problem.jump.is_trivial:
        return sign(identity)
    if plan.store and (settings := signed_settings(plan.job.settings)):
        earlier = sign(identity, seed, settings, *(start.partition("+")[0] for start in starts))
        if plan.store.knows_of(point.keys[0], earlier):
            return earlier
    return sign(identity, seed, settings_text(plan.job.settings), *starts)


class SearchStage(Stage[list[Given], Result]):
    """Runs one search for each point and seed."""

    name, title, version = "search", "Points finished", ALGORITHM

    def tasks(self, plan: Plan) -> list[Task]:
        """Return a task for each point and seed, but only one for a point at θ = 0 or π."""
        job = plan.job
        tasks = list[Task]()
        for point in plan.points if job.theta else ():
            if point.problem.jump.is_trivial:
                tasks.append(Task(self, point, _signature(plan, point, 0, []), 0.0))
                continue
            search = job.search(point.problem, plan.grids.get(point.grid), job.seed[0])
            shares = [share for part in search.shares.values() for share in part]
            megabytes = (
                search.grid_plan.grid_problem.memory(ranks=1) / 1e6 if search.grid_plan else 0.0
            )
            megabytes += OUTLINE_MEGABYTES if job.sharpen else 0
            megabytes += search.ladders.megabytes if search.ladders else 0
            starts = plan.starts.marks(point.problem)
            for seed in job.seed:
                signature = _signature(plan, point, seed, starts)
                task = Task(self, point, signature, search.work, seed=seed, shares=shares)
                task.work_range = search.work_range
                tasks.append(replace(task, checkpoint_name=signature, megabytes=megabytes))
        return tasks

    def inputs(self, task: Task, plan: Plan, store: Collection) -> list[Given]:
        """Return the user's starting lawns, converted to this point's problem and grid."""
        if task.point.problem.jump.is_trivial:
            return []
        grid = store.grids.get(task.point.grid)
        return plan.starts.given(task.point.problem, grid, plan.job.sharpen)

    def run(self, work: Work[list[Given]]) -> Result:
        """Do the search, resuming from a checkpoint of any release."""
        search = replace(work.job.search(work.problem, work.grid, work.seed), given=work.inputs)
        state = resumable(work.checkpoint, search)
        # `job.measure` also stores the measures of the lawn's shape, such as its count of cogs.
        return sent(solve(search, work.job.measure, work.team, state))

    def results(
        self, task: Task, outcome: Result, store: Collection, notes: Tree
    ) -> Iterable[Result]:
        """Return the point's results, and warn of any temperatures that were sampled badly.

        `why_no_grid` is the reason, if any, that the job's grid was dropped at this point.
        """
        outcome = with_details(outcome, why_no_grid=task.point.why_no_grid)
        results = task.point.spread(received(outcome, task.point, store, notes))
        for advice in ladder_warnings(results[0]):
            warn(advice)
        return results
