"""From a job to its points and tasks."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace

from hopper_mpi.grids.catalogue import AUTO, GridRule, stored_name
from hopper_mpi.grids.grid import NO_GRID, Grid
from hopper_mpi.jobs.job import Job
from hopper_mpi.jobs.starts import StartingLawns
from hopper_mpi.model.jump import simplest
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.resolution import choose_grid, resolves_jitter, unresolved_jitter
from hopper_mpi.results.mirroring import at_jump, moved_to
from hopper_mpi.results.result import Key, Result
from hopper_mpi.stages import STAGES
from hopper_mpi.stages.stage import Plan, Point
from hopper_mpi.store.collection import Collection


def _points(wanted: Iterable[tuple[Problem, str, float]]) -> list[Point]:
    """Group (problem, grid, P) into points. Mirror images share one, unless their P differ."""
    points: dict[tuple[Key, float], Point] = {}
    for problem, grid, probability in wanted:
        solved = problem.solved
        point = points.setdefault((Key.of(solved, grid), probability), Point(solved, grid))
        if problem.jump not in point.jumps:
            point.jumps.append(problem.jump)
    return list(points.values())


def _earlier_grid(problem: Problem, rule: GridRule, store: Collection | None) -> str | None:
    """A grid that is too coarse for the jitter, on which an earlier release put this point.

    That result is completed where it is, so that no row is left with only the grid's P.
    """
    if not (store and problem.jump.jitter):
        return None
    chosen = choose_grid(rule, problem.jump, problem.area)
    name = chosen.name if isinstance(chosen, Grid) else stored_name(chosen)
    for grid in store.grids.values():
        is_held = (rule == AUTO or grid.name == name) and Key.of(problem, grid.name) in store.index
        if is_held and not resolves_jitter(problem.jump, grid.size):
            return grid.name
    return None


def job_points(job: Job, grids: dict[GridRule, Grid], store: Collection | None) -> list[Point]:
    """`grids` maps the job's names to the results file's grids."""
    wanted = []
    causes = {}
    for problem, rule in itertools.product(job.problems, job.grid):
        jump = problem.jump
        if earlier := _earlier_grid(problem, rule, store):
            name = earlier
        elif why := unresolved_jitter(rule, jump, problem.area):
            name = NO_GRID
            causes[Key.of(problem.solved, NO_GRID)] = why
        else:
            name = NO_GRID if rule == NO_GRID else grids[choose_grid(rule, jump, problem.area)].name
        stored = store.index.get(Key.of(problem, name)) if store else None
        if stored and not stored.problem.jump.is_same(jump):
            problem = replace(problem, jump=simplest(jump, stored.problem.jump))
        wanted.append((problem, name, 0.0))
    points = _points(wanted)
    for point in points:
        point.why_no_grid = causes.get(Key.of(point.problem, point.grid))
    return points


def stored_points(store: Collection) -> list[Point]:
    return _points(
        (entry.problem, key.grid, entry.grid_probability)
        for key, entry in sorted(store.index.items())
    )


def make_plan(
    job: Job, grids: dict[GridRule, Grid], starts: StartingLawns, store: Collection | None = None
) -> Plan:
    """List each task after those that it needs. A job with no angles is about the stored ones."""
    if store and not job.theta:
        plan = Plan(job, store.grids, stored_points(store), starts, store)
    else:
        named = (store.grids if store else {}) | {grid.name: grid for grid in grids.values()}
        plan = Plan(job, named, job_points(job, grids, store), starts, store)
    for stage in STAGES:
        plan.add(stage.tasks(plan))
    return plan


def free_results(point: Point, store: Collection) -> Iterator[Result]:
    """The results that follow from what is stored, with no work."""
    index = store.index
    for key, problem in zip(point.keys, point.problems, strict=True):
        jump = problem.jump
        if key in index and not index[key].problem.jump.is_same(jump):
            yield moved_to(store.get(key), jump)  # such as 0.333333333pi, to pi/3
        if problem.setup is Setup.TWO_LAWN and not (jump.is_mix or jump.is_trivial):
            image = Key.of(replace(problem, jump=jump.mirrored()), point.grid)
            if image in index and not (key in index and index[key].covers(index[image])):
                yield at_jump(store.get(image, with_records=True), jump)
