"""A job as a list of tasks: searches, the second pass, outlines and bounds."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum

from hopper_mpi.campaign.job import Job
from hopper_mpi.campaign.starting import StartingLawns
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.resolution import choose_grid
from hopper_mpi.model.setups import Setup, solved_jump
from hopper_mpi.model.theory import is_flat, leading_degree
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.regimes import recipe_for
from hopper_mpi.store.result import Key, digest

#: Angles are neighbours if they differ by less than this share of their distance from 0 or π.
_NEAR = 0.2
#: Beyond this leading degree, cooling cannot stretch a pattern by more than this factor.
_FINE, _STRETCH = 15, 1.4
#: The usual work for an outline and for a bound, at each effort: see `search.kernel.cost`.
_SHARPENING = {"quick": 5e8, "normal": 1.6e9, "deep": 6e9}
_BOUNDING = {"quick": 2e8, "normal": 2e8, "deep": 5e9}


class Stage(StrEnum):
    """In the order in which they are handed out."""

    SEARCH = "search"
    POLISH = "second pass"
    SHARPEN = "outline"
    BOUND = "bound"


@dataclass(eq=False)
class Task:
    """It answers two points if it has two lawns and the job has both θ and π − θ."""

    stage: Stage
    setup: Setup
    #: The jump that is solved: for two lawns at one angle, at most π/2.
    jump: Jump
    grid: str
    #: Names everything that decides the outcome. It is stored with the results.
    signature: str
    work: float
    #: The jumps of the points that it answers.
    points: list[Jump] = field(default_factory=list)
    seed: int = 0
    #: The tasks that must end before it starts, and those of them whose lawns it is offered.
    needs: list["Task"] = field(default_factory=list)
    donors: list["Task"] = field(default_factory=list)

    @property
    def keys(self) -> list[Key]:
        return [Key.of(self.setup, self.grid, jump) for jump in self.points]

    def __str__(self) -> str:
        return f"{self.keys[0]}" + f" ({self.stage})" * (self.stage is not Stage.SEARCH)


def sign(*parts: object) -> str:
    return digest(repr(parts).encode())


def _searches(job: Job, grids: dict[str, Grid], starts: StartingLawns) -> list[list[Task]]:
    """For each point, one search for each seed."""
    settings = sorted((k, v) for k, v in asdict(job.settings).items() if v is not None)
    searches: dict[Key, list[Task]] = {}
    for setup, jump, rule in itertools.product(job.setups, job.jumps, job.grid):
        grid, solved = grids[choose_grid(rule, jump)], solved_jump(setup, jump)
        if (key := Key.of(setup, grid.name, solved)) not in searches:
            identity = (str(setup), key.theta_over_pi, grid.name, *filter(None, key[3:]))
            first = Task(Stage.SEARCH, setup, solved, grid.name, sign(identity), 0.0)
            searches[key] = [first]
            if not solved.is_trivial:
                work, given = (
                    recipe_for(setup, solved, grid.size, job.settings).work,
                    starts.marks(setup, solved),
                )
                searches[key] = [
                    replace(
                        first,
                        signature=sign(identity, seed, settings, *given),
                        work=work,
                        seed=seed,
                    )
                    for seed in job.seed
                ]
        if jump not in (points := searches[key][0].points):  # all seeds share that list
            points.append(jump)
    return list(searches.values())


def _are_near(a: Recipe, b: Recipe) -> bool:
    low, high = a.jump.theta, b.jump.theta
    if a.setup is not b.setup or high - low >= _NEAR * min(high, math.pi - low):
        return False
    coarser, finer = sorted((a.leader, b.leader))
    # An antipodal lawn that scores P at θ scores 1 − P at π − θ.
    return coarser <= _FINE or (finer <= _STRETCH * coarser and not low < math.pi / 2 < high)


def _neighbours(recipes: dict[Task, Recipe]) -> dict[Task, list[Task]]:
    """For each search, those of its setup at the next angles up and down, if they are near."""
    near: dict[Task, list[Task]] = defaultdict(list)
    ordered = sorted(recipes, key=lambda task: (task.setup, task.jump.theta, task.grid))
    for a, b in itertools.pairwise(ordered):
        if _are_near(recipes[a], recipes[b]):
            near[a].append(b)
            near[b].append(a)
    return near


def _second_pass(job: Job, points: list[list[Task]], sizes: dict[str, int]) -> list[Task]:
    """Antipodal lawns are polished first, so that the other setups can be offered the outcome."""
    seeds = {own[0]: own for own in points if own[0].work}
    flat = {task for task in seeds if is_flat(task.setup, task.jump)}
    recipes = {t: recipe_for(t.setup, t.jump, sizes[t.grid], job.settings) for t in seeds}
    near = _neighbours({t: recipes[t] for t in seeds if t not in flat and not t.jump.is_mix})
    latest = {key: task for task in seeds for key in task.keys}
    polishes = []
    for task in sorted(seeds, key=lambda task: task.setup is not Setup.ANTIPODAL):
        antipodal = task.setup is Setup.ANTIPODAL
        sources = [s for s in Setup if s is not task.setup and not (antipodal and task in flat)]
        keys = [key._replace(setup=setup) for setup in sources for key in task.keys]
        if donors := near[task] + [latest[key] for key in keys if key in latest]:
            others = [one.signature for one in seeds[task][1:]]
            signature = sign(task.signature, [donor.signature for donor in donors], *others)
            work = recipes[task].cooling_work(len(donors)) + recipes[task].cost.scoring
            needs = [one for own in (task, *donors) for one in seeds.get(own, [own])]
            changes = {"signature": signature, "work": work, "needs": needs, "donors": donors}
            polishes.append(replace(task, stage=Stage.POLISH, **changes))  # type: ignore[arg-type]
            if antipodal:
                latest[task.keys[0]] = polishes[-1]
    return polishes


def _sharpening_work(setup: Setup, jump: Jump, effort: str) -> float:
    """It grows with the length of the edge, up to where stripes are left straight."""
    cells = min(max(leading_degree(setup, jump) or 0, 0.3 / jump.radius), 60)
    return _SHARPENING[effort] * (1 + cells / 8) * (1 if setup is Setup.ANTIPODAL else 1.6)


def bracket_tasks(job: Job, earlier: Iterable[Task]) -> list[Task]:
    """An outline and a bound for each point of these tasks, as the job asks."""
    by_point: dict[Key, list[Task]] = defaultdict(list)
    for task in earlier:
        by_point[task.keys[0]].append(task)
    outlines, bounds = dict[Key, Task](), []
    for key, own in sorted(by_point.items(), key=lambda item: item[0].setup is not Setup.ANTIPODAL):
        base = replace(own[0], signature=sign("bound", job.effort), needs=own, donors=[])
        if job.bound:
            bounds.append(replace(base, stage=Stage.BOUND, work=_BOUNDING[job.effort]))
        if job.sharpen:
            # Antipodal outlines go first, since they are valid in the other setups too.
            floors = [
                k._replace(setup=Setup.ANTIPODAL) for k in base.keys if k.setup != Setup.ANTIPODAL
            ]
            needs = own + [outlines[floor] for floor in floors if floor in outlines]
            work = _sharpening_work(base.setup, base.jump, job.effort)
            outlines[key] = replace(
                base, stage=Stage.SHARPEN, signature=job.effort, work=work, needs=needs
            )
    return [*outlines.values(), *bounds]


def make_tasks(job: Job, grids: dict[str, Grid], starts: StartingLawns) -> list[Task]:
    """Each after those that it needs. `grids` maps the job's names to the results file's grids."""
    points = _searches(job, grids, starts)
    tasks = [task for own in points for task in own]
    if job.second_pass and not job.settings.symmetry:
        tasks += _second_pass(job, points, {grid.name: grid.size for grid in grids.values()})
    return tasks + bracket_tasks(job, tasks)
