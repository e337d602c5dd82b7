"""The search: the best lawn on the job's grid, once for each seed."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.lawns import endpoint_solution
from hopper_mpi.model.problem import Problem, constraints
from hopper_mpi.results.result import Key, Result, Tree
from hopper_mpi.results.temperatures import ladder_warnings
from hopper_mpi.search.pipeline import Found, Search
from hopper_mpi.search.recipe import recipe_for
from hopper_mpi.search.settings import ALGORITHM
from hopper_mpi.search.starts import Offer
from hopper_mpi.stages.stage import Plan, Stage, Task, Work, sign
from hopper_mpi.store.collection import Collection
from hopper_mpi.store.earlier.searches import resumable, signed_settings
from hopper_mpi.support.errors import warn


def exact_result(problem: Problem, grid: Grid) -> Result:
    """The best lawn at θ = 0 or π."""
    lawns, exact = endpoint_solution(problem, grid)
    return Result(problem, grid, exact, lawns, {"analytic": True})


def search_details(found: Found, seed: int, run: str = "") -> Tree:
    """The record of a search, as docs/format.md lists it."""
    now = datetime.now(UTC)
    details = {
        "analytic": False,
        "algorithm": ALGORITHM,
        "seed": seed,
        "finished": now.isoformat(timespec="seconds"),
        "winning_start": found.origin,
        "diagnostics": found.diagnostics,
        "runners_up": found.runners_up,
        "seeds": {"seed": np.array([seed]), "probability": np.array([found.probability])},
    }
    if found.census:
        details["census"] = {str(seed): found.census}
    if found.rungs:
        details["thermodynamics"] = found.rungs | {
            "seed": seed,
            "run": run or f"{now:%Y%m%dT%H%M%S}",
        }
    return details


class SearchStage(Stage[list[Offer], Found | None]):
    name, title, version = "search", "Points finished", ALGORITHM

    def tasks(self, plan: Plan) -> list[Task]:
        job = plan.job
        tasks = list[Task]()
        if not job.theta:
            return []
        settings = signed_settings(job.settings)
        for point in plan.points:
            key = Key.of(point.problem, point.grid)
            variants = [*filter(None, (key.mix, key.kernel)), *constraints(None, key.area)]
            identity = (str(key.setup), key.theta_over_pi, key.grid, *variants)
            if point.problem.jump.is_trivial:
                tasks.append(Task(self, point, sign(identity), 0.0))
                continue
            recipe = recipe_for(point.problem, plan.grids[point.grid].size, job.settings)
            megabytes = recipe.landscape.memory(ranks=1) / 1e6
            given = plan.starts.marks(point.problem)
            for seed in job.seed:
                signature = sign(identity, seed, settings, *given)
                task = Task(self, point, signature, recipe.work, seed=seed, shares=recipe.shares)
                task.work_range = recipe.work_range
                tasks.append(replace(task, checkpoint_name=signature, megabytes=megabytes))
        return tasks

    def inputs(self, task: Task, plan: Plan, store: Collection) -> list[Offer]:
        if task.point.problem.jump.is_trivial:
            return []
        return plan.starts.offers(task.point.problem, store.grids[task.point.grid])

    def run(self, work: Work[list[Offer]]) -> Found | None:
        if work.problem.jump.is_trivial:
            return None
        recipe = recipe_for(work.problem, work.grid.size, work.job.settings)
        search = Search(recipe, work.grid, work.seed, work.team, work.inputs)
        search.restore(resumable(work.checkpoint, work.problem, work.grid))
        return search.run()

    def results(
        self, task: Task, outcome: Found | None, store: Collection, notes: Tree
    ) -> Iterable[Result]:
        point = task.point
        grid = store.grids[point.grid]
        if outcome is None:
            return [exact_result(problem, grid) for problem in point.problems]
        details = notes | search_details(outcome, task.seed, notes["run"])
        result = Result(point.problem, grid, outcome.probability, outcome.lawns, details)
        results = point.spread(result)
        for advice in ladder_warnings(results[0]):
            warn(advice)
        return results
