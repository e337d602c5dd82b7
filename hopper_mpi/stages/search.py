"""The search: the best lawn on the job's grid, once for each seed."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import numpy as np

from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup, check_antipodes, check_lawns
from hopper_mpi.model.shapes import endpoint_solution
from hopper_mpi.search.offers import Offer
from hopper_mpi.search.settings import ALGORITHM
from hopper_mpi.stages.stage import Stage, Work
from hopper_mpi.stages.tasks import Plan, Task, sign
from hopper_mpi.store.census import anneals_of, best_lawns, sightings
from hopper_mpi.store.collection import Collection, Entry
from hopper_mpi.store.combining import moved_to
from hopper_mpi.store.migration import signed_settings
from hopper_mpi.store.mirroring import at_jump
from hopper_mpi.store.result import (
    Key,
    Result,
    Tree,
    ladder_reports,
    problem_of,
    result_at,
    runners_up,
    seed_probabilities,
    subgroup,
)
from hopper_mpi.support.tables import Row

if TYPE_CHECKING:
    from hopper_mpi.search.pipeline import Found
    from hopper_mpi.search.recipe import Recipe


def recipe_of(task: Task, plan: Plan) -> "Recipe":
    from hopper_mpi.search.recipe import recipe_for

    return recipe_for(task.point.problem, plan.grids[task.point.grid].size, plan.job.settings)


def search_details(found: "Found", seed: int) -> Tree:
    """The record of a search, as docs/format.md lists it."""
    return {
        "analytic": False,
        "algorithm": ALGORITHM,
        "seed": seed,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "winning_start": found.origin,
        "diagnostics": found.diagnostics,
        "runners_up": found.runners_up,
        "seeds": {"seed": np.array([seed]), "probability": np.array([found.probability])},
    } | ({"census": {str(seed): found.census}} if found.census else {})


class SearchStage(Stage[list[Offer], "Found"]):
    name, title, version = "search", "Points finished", ALGORITHM

    def tasks(self, plan: Plan) -> list[Task]:
        job, tasks = plan.job, []
        settings = signed_settings(job.settings)
        for point in plan.points:
            key = Key.of(point.problem, point.grid)
            identity = (str(key.setup), key.theta_over_pi, key.grid, *filter(None, key[3:5]))
            task = Task(self, point, sign(identity), 0.0)
            if point.problem.jump.is_trivial:
                tasks.append(task)
                continue
            recipe, given = recipe_of(task, plan), plan.starts.marks(point.problem)
            for seed in job.seed:
                signature = sign(identity, seed, settings, *given)
                tasks.append(
                    Task(self, point, signature, recipe.work, seed=seed, shares=recipe.shares)
                )
        return tasks

    def memory(self, task: Task, plan: Plan, ranks: int) -> float:
        return recipe_of(task, plan).landscape.memory(ranks) if task.work else 0.0

    def checkpoint_name(self, task: Task, mark: str) -> str:
        return mark

    def answer(self, task: Task, store: Collection) -> Iterator[Result]:
        """θ = 0 and π are known exactly, and a stored pair of lawns also answers its mirror."""
        point, problem, index = task.point, task.point.problem, store.index
        grid, marks = store.grids[point.grid], task.marks(task.signature)
        for key, jump in zip(point.keys, point.jumps, strict=True):
            if key in index and not index[key].problem.jump.is_same(jump):
                yield moved_to(store.get(key), jump)  # such as 0.333333333pi, to pi/3
            if not task.work and not store.has_tried(key, task.signature):
                own = replace(problem, jump=jump)
                lawns, probability = endpoint_solution(own, grid)
                yield result_at(own, grid, probability, lawns, {"analytic": True} | marks)
            elif task.work and problem.setup is Setup.TWO_LAWN and not jump.is_mix:
                image = Key.of(replace(problem, jump=jump.mirrored()), point.grid)
                if image in index and not (key in index and index[key].covers(index[image])):
                    yield at_jump(store.get(image), jump)

    def warm_up(self) -> None:
        from hopper_mpi.search.trial import trial

        trial(Setup.ANTIPODAL, "healpix:64")  # too large for stored couplings
        trial(Setup.NON_ANTIPODAL, "tdesign:3162")

    def inputs(self, task: Task, plan: Plan, store: Collection) -> list[Offer]:
        return plan.starts.offers(task.point.problem, store.grids[task.point.grid])

    def run(self, work: Work[list[Offer]]) -> "Found":
        from hopper_mpi.search.pipeline import Search
        from hopper_mpi.search.recipe import recipe_for

        recipe = recipe_for(work.problem, work.grid.size, work.job.settings)
        search = Search(recipe, work.grid, work.seed, work.team, work.inputs)
        if work.checkpoint:
            search.restore(work.checkpoint)
        return search.run()

    def results(
        self, task: Task, outcome: "Found", store: Collection, notes: Tree
    ) -> Iterable[Result]:
        point, details = task.point, notes | search_details(outcome, task.seed)
        grid = store.grids[point.grid]
        return point.spread(
            result_at(point.problem, grid, outcome.probability, outcome.lawns, details)
        )

    def planned(self, task: Task, plan: Plan) -> Row:
        if not task.work:
            return {"method": "analytic", "anneals": None}
        recipe = recipe_of(task, plan)
        return {
            "method": recipe.method,
            "anneals": recipe.censuses[0].anneals if recipe.censuses else None,
        }

    def verdict(self, stored: Entry) -> str:
        return f"grid P = {stored.grid_probability:.7f}"

    def columns(self, result: Result) -> Row:
        details, seconds = result.details, result.details.get("seconds")
        rates = [one["mean_swap_rate"] for one in ladder_reports(result) if "mean_swap_rate" in one]
        source = subgroup(details, "second_pass").get("donor") or details.get("winning_start")
        return {
            "found from": "analytic" if result.analytic else source,
            "swaps": " ".join(f"{rate:.0%}" for rate in rates) or None,
            "algorithm": details.get("algorithm"),
            "seconds": round(seconds, 1) if isinstance(seconds, float) else None,
        }

    def false_claims(self, result: Result) -> Iterator[str]:
        problem, grid = problem_of(result), result.grid
        jump = problem.jump
        if abs(result.theta - jump.theta) > 1e-12:
            yield f"Its theta is {result.theta!r}, which is not the main angle of its jump, {jump}."
        for lawns in (result.lawns, *runners_up(result), *best_lawns(result, 99)):
            check_lawns(result.setup, grid, lawns)
        problem.check_grid(grid)
        if sum(one.hits for one in sightings(result)) > (anneals_of(result) or 0):
            yield "It claims more hits than anneals."
        exact, slack = _rescored(result, problem), 2e-9 * max(jump.scale, 1)
        if not abs(exact - result.grid_probability) <= slack:
            yield f"It claims a grid P of {result.grid_probability:.9f}, but scores {exact:.9f}."
        if result.analytic and not jump.is_trivial:
            yield "It is marked analytic, but only the angles 0 and π have an exact answer."
        elif result.analytic and exact < endpoint_solution(problem, grid)[1] - slack:
            yield f"It is marked analytic, but its lawn scores {exact:.9f}, and is not the best."
        for seed, reached in seed_probabilities(result).items():
            if not reached <= exact + slack:
                yield f"Seed {seed} claims a grid P of {reached:.9f}, which no stored lawn scores."


def _rescored(result: Result, problem: Problem) -> float:
    from hopper_mpi.model.probability import probability

    if problem.jump.is_trivial and problem.jump.theta > 1 and not result.setup.is_antipodal:
        # Two caps are the sphere's own answer, which a grid's sites may only approach.
        caps, exact = endpoint_solution(problem, result.grid)
        if np.array_equal(caps, result.lawns):
            return exact
        check_antipodes(Setup.ANTIPODAL, result.grid, "A jump of π")
    return probability(result.grid, result.lawns, problem.jump)
