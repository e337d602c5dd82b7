"""Turning a job into its points and tasks, for the commands `sweep` and `plan`.

A point is a problem (a setup, a jump and an area) on a grid of sites, or on none. A task is one
kind of work (a stage) at a point. In the `two_lawn` setup, the angles θ and π − θ are mirror
images: one solution gives both results, so they share a point. Jitter is a real spread in the
jump's angle, which a grid must be fine enough to resolve. `store` is always the open results file.

A lawn is the region of the sphere on which the grasshopper must land, P is its chance of success,
and the setup gives the rules for the lawn. A `rule` is a grid, its name, or a word such as "auto"
that picks one. A `Key` identifies a result in `store.index`. `problem.solved` is the problem with
two lawns' θ mirrored to at most π/2. A jump `is_mix` if it has several weighted angles, and
`is_trivial` if it is 0 or π.

A jump is the grasshopper's move through the angle θ, and a search is one try at the best lawn.
"""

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
    """Group triples (problem, grid's name, stored P on the grid) into points.

    Mirror images share a point, unless their P differ, which shows that they hold different lawns.
    """
    points: dict[tuple[Key, float], Point] = {}
    for problem, grid, probability in wanted:
        solved = problem.solved
        point = points.setdefault((Key.of(solved, grid), probability), Point(solved, grid))
        if problem.jump not in point.jumps:
            point.jumps.append(problem.jump)
    return list(points.values())


def _earlier_grid(problem: Problem, rule: GridRule, store: Collection | None) -> str | None:
    """Return the name of a grid, too coarse for the jitter, on which this problem is stored.

    Only earlier releases stored such results. Return None if there is none.

    That result is completed where it is, so that no row is left with only the grid's P. `store` is
    None when the job is only being described.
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
    """Return a point for each of the job's problems on each of its grids.

    `grids` maps the job's names to the results file's grids. A point gets no grid if its grid
    cannot resolve the jitter. Where a stored angle differs from the job's only by rounding, the
    simpler of the two is used. `store` is None when the job is only being described, and nothing
    then counts as stored.
    """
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
        # One dummy P for all, so that mirror images always share a point.
        wanted.append((problem, name, 0.0))
    points = _points(wanted)
    for point in points:
        point.why_no_grid = causes.get(Key.of(point.problem, point.grid))
    return points


def stored_points(store: Collection) -> list[Point]:
    """Return the points of all the results in the file.

    A job with no angles, such as that of `bound FILE`, works on these.
    """
    return _points(
        (entry.problem, key.grid, entry.grid_probability)
        for key, entry in sorted(store.index.items())
    )


def make_plan(
    job: Job, grids: dict[GridRule, Grid], starts: StartingLawns, store: Collection | None = None
) -> Plan:
    """Return the job's points and every stage's tasks, each task after those that it needs.

    A job with no angles works on the stored points. `starts` holds lawns from other files. `store`
    is None when the job is only being described.
    """
    if store and not job.theta:
        plan = Plan(job, store.grids, stored_points(store), starts, store)
    else:
        named = (store.grids if store else {}) | {grid.name: grid for grid in grids.values()}
        plan = Plan(job, named, job_points(job, grids, store), starts, store)
    for stage in STAGES:
        plan.add(stage.tasks(plan))
    return plan


def free_results(point: Point, store: Collection) -> Iterator[Result]:
    """Yield the point's results that follow from stored ones, with no search.

    These are a stored result moved to an angle that differs only by rounding, and the mirror image
    of one at π − θ, if that adds anything. A run stores these before its tasks start, so that none
    is searched for again.
    """
    index = store.index
    for key, problem in zip(point.keys, point.problems, strict=True):
        jump = problem.jump
        if key in index and not index[key].problem.jump.is_same(jump):
            yield moved_to(store.get(key), jump)  # such as 0.333333333pi, to pi/3
        if problem.setup is Setup.TWO_LAWN and not (jump.is_mix or jump.is_trivial):
            image = Key.of(replace(problem, jump=jump.mirrored()), point.grid)
            if image in index and not (key in index and index[key].covers(index[image])):
                yield at_jump(store.get(image, with_records=True), jump)
