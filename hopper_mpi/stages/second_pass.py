"""The second pass: each point cools the lawns of its neighbours, and of the other setups.

Where formulas list every shape, it only takes the antipodal lawn if that is better as it stands.
"""

import contextlib
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from hopper_mpi.model.setups import Setup, to_colours, to_lawns
from hopper_mpi.model.theory import is_flat
from hopper_mpi.search.offers import Offer, colours_for
from hopper_mpi.search.settings import ALGORITHM
from hopper_mpi.stages.search import recipe_of, search
from hopper_mpi.stages.stage import Stage, Work
from hopper_mpi.stages.tasks import Plan, Task, sign
from hopper_mpi.store.archive import DamagedError
from hopper_mpi.store.collection import Collection, Entry
from hopper_mpi.store.result import (
    Key,
    Result,
    Tree,
    jump_of,
    result_at,
    runners_up,
    seed_probabilities,
)

if TYPE_CHECKING:
    from hopper_mpi.jobs.job import Job
    from hopper_mpi.search.pipeline import Found
    from hopper_mpi.search.recipe import Recipe

#: Angles are neighbours if they differ by less than this share of their distance from 0 or π.
_NEAR = 0.2
#: Beyond this leading degree, cooling cannot stretch a pattern by more than this factor.
_FINE, _STRETCH = 15, 1.4
#: A lawn that gains more is another shape, and the old one becomes a runner-up.
_NEW_SHAPE = 3e-5
#: The work of a task that only compares.
_COMPARING = 1e7
#: The most that an antipodal lawn is taken to gain once it is freed of that condition.
_FREEING = 1e-3
_OWN = "its own"


def _are_near(a: "Recipe", b: "Recipe") -> bool:
    low, high = a.problem.jump.theta, b.problem.jump.theta
    if a.problem.setup is not b.problem.setup or high - low >= _NEAR * min(high, math.pi - low):
        return False
    coarser, finer = sorted((a.landscape.leading_degree, b.landscape.leading_degree))
    # An antipodal lawn that scores P at θ scores 1 − P at π − θ.
    return coarser <= _FINE or (finer <= _STRETCH * coarser and not low < math.pi / 2 < high)


def _neighbours(recipes: dict[Task, "Recipe"]) -> dict[Task, list[Task]]:
    """For each search, those of its setup at the next angles up and down, if they are near."""

    def place(task: Task) -> tuple:
        return task.point.problem.setup, task.point.problem.jump.theta, task.point.grid

    near: dict[Task, list[Task]] = defaultdict(list)
    single = (t for t in recipes if not (is_flat(t.point.problem) or t.point.problem.jump.is_mix))
    for a, b in itertools.pairwise(sorted(single, key=place)):
        if _are_near(recipes[a], recipes[b]):
            near[a].append(b)
            near[b].append(a)
    return near


def _valid_here(task: Task) -> list[Key]:
    """The donors' antipodal lawns, which are valid in the other setups as they stand."""
    keys = [donor.point.keys[0] for donor in task.donors]
    is_other = task.point.problem.setup is not Setup.ANTIPODAL
    return [key for key in keys if is_other and key.setup is Setup.ANTIPODAL]


def _is_rival(other: Result, own: Result, is_stricter: bool) -> bool:
    """For another setup's lawn at this angle, by what the first searches reached."""
    ours, theirs = (max(seed_probabilities(one).values(), default=0.0) for one in (own, other))
    is_new = abs(theirs - ours) > _NEW_SHAPE
    return is_new and theirs > ours - (_FREEING if is_stricter else 0)


class SecondPassStage(Stage[list[Offer], "Found"]):
    name, title, version = "second pass", "Second pass", ALGORITHM

    def is_wanted(self, job: "Job") -> bool:
        return bool(job.theta) and job.second_pass and not job.settings.symmetry

    def tasks(self, plan: Plan) -> list[Task]:
        """Antipodal lawns go first, so that the other setups can be offered the outcome."""
        every = (plan.at(point, "search") for point in plan.points)
        seeds = {own[0]: own for own in every if own and own[0].work}
        recipes = {task: recipe_of(task, plan) for task in seeds}
        near, tasks = _neighbours(recipes), []
        latest = {key: task for task in seeds for key in task.point.keys}
        for first in sorted(seeds, key=lambda t: t.point.problem.setup is not Setup.ANTIPODAL):
            point, recipe = first.point, recipes[first]
            is_antipodal = point.problem.setup is Setup.ANTIPODAL
            others = [setup for setup in Setup if setup is not point.problem.setup]
            if is_antipodal and is_flat(point.problem):
                others = []
            keys = [key._replace(setup=setup) for setup in others for key in point.keys]
            if not (donors := near[first] + [latest[key] for key in keys if key in latest]):
                continue
            later_seeds = [one.signature for one in seeds[first][1:]]
            signature = sign(first.signature, [donor.signature for donor in donors], *later_seeds)
            work = recipe.cooling_work(len(donors)) + recipe.landscape.cost.scoring
            work = _COMPARING if recipe.is_exhaustive else work
            needs = [one for own in (first, *donors) for one in seeds.get(own, [own])]
            tasks.append(Task(self, point, signature, work, needs, donors, first.seed))
            if is_antipodal:
                latest[point.keys[0]] = tasks[-1]
        return tasks

    def is_outdated(self, task: Task, store: Collection) -> bool:
        """Another job may have raised the antipodal result since this one was offered it."""
        own = store.index[task.point.keys[0]].grid_probability
        stored = (store.index[key] for key in _valid_here(task) if key in store.index)
        return any(entry.grid_probability > own for entry in stored)

    def checkpoint_name(self, task: Task, mark: str) -> str:
        return mark

    def inputs(self, task: Task, plan: Plan, store: Collection) -> list[Offer]:
        """Each donor's lawn as its task left it, whatever has been stored at that point since."""
        offers = []
        own, is_exhaustive = task.point.read(store), recipe_of(task, plan).is_exhaustive
        for donor in task.donors:
            point = donor.point
            result = store.get(point.keys[0])
            lawns, is_valid = result.lawns, point.keys[0] in _valid_here(task)
            is_rival = point.problem.setup is own.setup or _is_rival(result, own, is_valid)
            is_better = is_valid and result.grid_probability > own.grid_probability
            if not is_better and (is_exhaustive or not is_rival):
                continue
            with contextlib.suppress(DamagedError):
                if not is_valid and (saved := store.workspace.first_pass.load(donor.signature)):
                    lawns = saved["lawns"]
            colours = colours_for(task.point.problem, lawns, jump_of(result))
            name = f"{point.problem.setup} {point.jumps[0]}"
            if point.grid != task.point.grid:
                name += f" on {point.grid}"
            offers.append(
                Offer(name, point.grid, colours, result.grid_probability if is_valid else None)
            )
        if is_exhaustive or not offers:
            return [
                Offer(_OWN, own.grid.name, to_colours(own.lawns), own.grid_probability),
                *offers,
            ]
        return offers

    def run(self, work: Work[list[Offer]]) -> "Found":
        from hopper_mpi.search.pipeline import Found

        if work.inputs[0].name != _OWN:
            return search(work, offers_only=True)
        best = max(work.inputs, key=lambda offer: offer.probability or 0.0)
        return Found(to_lawns(best.colours), best.probability or 0.0, best.name, {}, np.empty(0))

    def results(
        self, task: Task, outcome: "Found", store: Collection, notes: Tree
    ) -> Iterable[Result]:
        point, first, replaced = task.point, task.needs[0].signature, store.workspace.first_pass
        before = point.read(store)
        gain = outcome.probability - before.grid_probability
        if gain > 0 and not replaced.path(first).exists():
            replaced.save(first, {"lawns": store.get(point.keys[0]).lawns})
        details = before.details | {"second_pass": notes | {"donor": outcome.origin, "gain": gain}}
        if gain > _NEW_SHAPE:
            details["runners_up"] = np.packbits([before.lawns, *runners_up(before)[:1]], axis=2)
        return point.spread(
            result_at(point.problem, before.grid, outcome.probability, outcome.lawns, details)
        )

    def tidy(self, store: Collection) -> None:
        store.workspace.first_pass.clear()

    def verdict(self, stored: Entry) -> str:
        return f"grid P = {stored.grid_probability:.7f}"
