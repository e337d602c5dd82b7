"""A job as a list of tasks for ladders: searches, and the second pass that follows them."""

import hashlib
import itertools
import math
from collections import defaultdict
from dataclasses import asdict, dataclass, field
from fractions import Fraction

from hopper_mpi.campaign.estimate import check_memory
from hopper_mpi.campaign.job import Job
from hopper_mpi.grids.catalogue import PAPER, build_grid, grid_size, paper_grid
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import check_resolution, is_endpoint
from hopper_mpi.model.setups import Setup, check_antipodes
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.spelling import radians
from hopper_mpi.store.result import Key

#: Angles are neighbours if they differ by less than this share of their distance from 0 or π.
_NEAR = 0.2


@dataclass(eq=False)
class Task:
    """One search, which answers two points if it has two lawns and the job has θ and π − θ."""

    setup: Setup
    #: The angle that is solved: at most π/2 for two lawns.
    theta: float
    grid: str
    #: Names everything that decides the outcome. It is stored with the results.
    signature: str
    work: float
    #: The angles of the points that it answers.
    angles: list[float] = field(default_factory=list)
    #: In the second pass: the point's own search, and the tasks whose lawns it is offered.
    first: "Task | None" = None
    donors: list["Task"] = field(default_factory=list)

    @property
    def keys(self) -> list[Key]:
        return [Key.of(self.setup, self.grid, theta) for theta in self.angles]

    @property
    def needs(self) -> list["Task"]:
        return [self.first, *self.donors] if self.first else []

    def __str__(self) -> str:
        return f"{self.keys[0]}" + " (second pass)" * bool(self.first)


def _sign(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def _grid_name(rule: str, angle: Fraction) -> str:
    return paper_grid(radians(angle)) if rule == PAPER else rule


def check_job(job: Job) -> tuple[dict[str, Grid], list[str]]:
    """Build the job's grids and refuse points that cannot be solved. Return grids and warnings."""
    pairs = [(angle, _grid_name(rule, angle)) for angle in job.theta for rule in job.grid]
    sizes = {name: grid_size(name) for name in dict.fromkeys(name for _, name in pairs)}
    marginal = [check_resolution(radians(angle), name, sizes[name]) for angle, name in pairs]
    warnings = list(filter(None, marginal))
    if len(warnings) > 4:
        warnings[2:-1] = [f"{len(warnings) - 3} more angles are marginal too, and so is this one:"]
    for name, size in sizes.items():
        check_memory(job, name, size, [radians(angle) for angle, on in pairs if on == name])
    grids = {name: build_grid(name) for name in sizes}
    for setup, name in itertools.product(job.setups, grids):
        check_antipodes(setup, grids[name])
    return grids, warnings


def make_tasks(job: Job, grids: dict[str, Grid]) -> list[Task]:
    """`grids` maps each name in the job to the grid as the results file knows it."""
    settings = {name: value for name, value in asdict(job.settings).items() if value is not None}
    searches: dict[Key, Task] = {}
    for setup, angle, rule in itertools.product(job.setups, job.theta, job.grid):
        grid = grids[_grid_name(rule, angle)]
        solved = radians(min(angle, 1 - angle) if setup is Setup.TWO_LAWN else angle)
        key = Key.of(setup, grid.name, solved)
        if key not in searches:
            identity = (str(setup), key.theta_over_pi, grid.name)
            if is_endpoint(solved):
                signature, work = _sign(identity), 0.0
            else:
                signature = _sign(identity, job.seed, sorted(settings.items()))
                work = Recipe(setup, solved, grid.size, job.settings).work
            searches[key] = Task(setup, solved, grid.name, signature, work)
        if radians(angle) not in searches[key].angles:
            searches[key].angles.append(radians(angle))
    tasks = list(searches.values())
    if not job.second_pass or job.settings.symmetry:
        return tasks
    sizes = {grid.name: grid.size for grid in grids.values()}
    return tasks + _second_pass(job, [task for task in tasks if task.work], sizes)


def _neighbours(searches: list[Task]) -> dict[Task, list[Task]]:
    """For each search, those of its setup at the next angles up and down, if they are near."""
    near: dict[Task, list[Task]] = defaultdict(list)
    ordered = sorted(searches, key=lambda task: (task.setup, task.theta, task.grid))
    for a, b in itertools.pairwise(ordered):
        if a.setup is b.setup and b.theta - a.theta < _NEAR * min(b.theta, math.pi - a.theta):
            near[a].append(b)
            near[b].append(a)
    return near


def _second_pass(job: Job, searches: list[Task], sizes: dict[str, int]) -> list[Task]:
    """Antipodal lawns are polished first, so that the other setups can be offered the outcome."""
    recipes = {t: Recipe(t.setup, t.theta, sizes[t.grid], job.settings) for t in searches}
    near = _neighbours([task for task in searches if not recipes[task].is_flat])
    latest = {key: task for task in searches for key in task.keys}
    polishes = []
    for task in sorted(searches, key=lambda task: task.setup is not Setup.ANTIPODAL):
        antipodal = task.setup is Setup.ANTIPODAL
        sources = [
            s for s in Setup if s is not task.setup and not (antipodal and recipes[task].is_flat)
        ]
        keys = [key._replace(setup=setup) for setup in sources for key in task.keys]
        donors = near[task] + [latest[key] for key in keys if key in latest]
        if donors:
            signature = _sign(task.signature, [donor.signature for donor in donors])
            work = recipes[task].polish_work(len(donors))
            polishes.append(
                Task(task.setup, task.theta, task.grid, signature, work, task.angles, task, donors)
            )
            if antipodal:
                latest[task.keys[0]] = polishes[-1]
    return polishes
