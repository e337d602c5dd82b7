"""The text of the command `plan`: a job's points, its time and memory, and an sbatch line.

A point is a problem on a grid, and a task is one kind of work at a point. A task's "work" is an
estimated count of operations, which a short timed search converts to seconds. A lawn is the region
on which the grasshopper must land. It is found both on the grid's sites and as an outline, a
polygon on the sphere, and P is its chance of success. `planning.py` makes the plan that is
described here.

`seconds`, where it is a `Timing`, gives the job's estimated time on any number of ranks.
`job.sharpen` says whether outlines are made, and a spare task is one that is seldom needed. A
problem is a setup (the rules for the lawn), a jump of angle θ and the lawn's area. A grid is a set
of sites on the sphere, and a search is one try at the best lawn. A team is the ranks that share one
task.
"""

import functools
import math
import shlex
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from hopper_mpi.grids.catalogue import AUTO, grid_size
from hopper_mpi.jobs.checks import BASE_BYTES, SITE_BYTES, check_job
from hopper_mpi.jobs.job import Job
from hopper_mpi.jobs.starts import StartingLawns
from hopper_mpi.model.areas import HALF
from hopper_mpi.model.resolution import choose_grid
from hopper_mpi.model.theory import is_flat
from hopper_mpi.runtime.forecast import Forecast, forecast, measure_speed
from hopper_mpi.runtime.planning import make_plan
from hopper_mpi.runtime.queue import working_ranks
from hopper_mpi.stages.stage import Plan, Point, Task
from hopper_mpi.store.collection import check_ownership
from hopper_mpi.support.errors import warn
from hopper_mpi.support.spelling import counted, format_duration
from hopper_mpi.support.tables import Row, format_table, printable, without_empty

#: Seconds. More ranks are suggested only for a job that would take longer than this.
_PATIENCE = 120
#: The least parallel efficiency, T(1) / (n T(n)), at which n ranks are suggested. Lowering it ends
#: the job sooner, for more core-hours.
_EFFICIENCY = 0.7
#: The sbatch line asks for this multiple of the estimated memory, since Slurm kills a job that
#: exceeds its request.
_MEMORY_MARGIN = 1.4
#: More ranks count as no help once doubling them would save under this share of the time.
_WORTHWHILE = 0.1
#: The batch script that the command `init` writes, relative to the current folder.
_SCRIPT = "slurm/full.sbatch"
#: The line before the sbatch line, if that script is missing.
_NO_SCRIPT = "Under Slurm, run 'hopper-mpi init' here to get the batch script, and then:"
#: A function from a number of ranks to the job's estimated seconds on them.
Timing = Callable[[int], float]


def _useful_ranks(seconds: Timing) -> int:
    """Return the power of two beyond which more ranks would hardly shorten the job."""
    count = 1
    while seconds(2 * count) < (1 - _WORTHWHILE) * seconds(count):
        count *= 2
    return count


def _sbatch(seconds: Timing, ranks: int | None, megabytes: int, words: list[str]) -> str:
    """Return an sbatch command that runs `sweep` with the arguments `words`.

    If `ranks` is None, the count doubles while the job stays long and efficient. `megabytes` is the
    estimate for one rank. The time limit is twice the estimate plus 5 minutes, rounded up to a
    multiple of 5. That allows for a slower node, and for the script's stop signal two minutes
    before the limit.
    """
    count = ranks or 1
    while not ranks and seconds(count) > _PATIENCE:
        if seconds(1) / seconds(2 * count) < _EFFICIENCY * 2 * count:
            break
        count *= 2
    hours, minutes = divmod(5 * math.ceil((2 * seconds(count) / 60 + 5) / 5), 60)
    memory = 100 * math.ceil(_MEMORY_MARGIN * megabytes / 100)
    name = shlex.join(words)
    flags = f"--ntasks={count} --mem-per-cpu={memory}M --time={hours:02}:{minutes:02}:00"
    return printable(f"sbatch {flags} {_SCRIPT} {name}")


def _needless_grids(plan: Plan) -> list[str]:
    """Return a line of advice if any grids are larger than `grid: auto` would choose.

    The outline does not depend on the grid, so a larger one only refines the grid's own lawn.
    """
    if not plan.job.sharpen:
        return []
    needless = set()
    for point in plan.points:
        enough = (choose_grid(AUTO, jump, point.problem.area) for jump in point.jumps)
        if plan.sites(point) > max(map(grid_size, enough)):
            needless.add(point.grid)
    names = ", ".join(sorted(needless))
    advice = "A larger grid cannot raise the outline's P, as more effort can."
    return [printable(f"'grid: auto' would do for {names}. {advice}")] if names else []


def _time_range(tasks: list[Task], seconds: float) -> list[str]:
    """Return a line with the least and the most time, if some tasks' work cannot be foreseen.

    `seconds` is the usual estimate, which is scaled in proportion to the total work.
    """
    if not any(task.work_range for task in tasks):
        return []
    ranges = (task.work_range or (task.work, task.work) for task in tasks)
    usual = sum(task.work for task in tasks) or 1.0
    least, most = (
        format_duration(seconds * sum(ends) / usual) for ends in zip(*ranges, strict=True)
    )
    stages = " and ".join(dict.fromkeys(task.stage.name for task in tasks if task.work_range))
    return [f"Range: {least} to {most}, since the work of {stages} depends on what is found"]


def _method(point: Point, plan: Plan) -> Row:
    """Return the columns "method" and "anneals": how a point is searched, and with how many tries.

    The tries are anneals from noise, and the replicas of any parallel tempering ("ladders").
    "chains" means basin hopping, and "published" is the annealing of Llamas et al.

    A "trivial" jump is 0 or π, where the best lawn is known, and in a "flat" problem all lawns
    score the same. With no tries, the search starts from random lawns or from shapes given by
    formulas. `search` only describes the search, so its seed of 0 does not matter.
    """
    if point.problem.jump.is_trivial:
        return {"method": "analytic", "anneals": None}
    search = plan.job.search(point.problem, plan.grids.get(point.grid), 0)
    anneal_plan = search.anneal_plan or (
        search.grid_plan.smoothed_anneals if search.grid_plan else None
    )
    tries = (
        {"chains" if anneal_plan.chains else "anneals": anneal_plan.anneals} if anneal_plan else {}
    )
    tries |= {"ladders": search.ladders.replicas} if search.ladders else {}
    if tries:
        return {"method": " and ".join(tries), "anneals": sum(tries.values())}
    if is_flat(point.problem):
        return {"method": "flat", "anneals": None}
    if search.settings.method == "anneal":
        return {"method": "published", "anneals": None}
    is_random = search.grid_plan and search.grid_plan.random_starts
    return {"method": "random starts" if is_random else "formulas", "anneals": None}


def _rows(plan: Plan, speed: float) -> list[Row]:
    """Return a row for each result, with its method, time and memory.

    `speed` is in seconds per unit of work. Two lawns at θ and at π − θ are solved once, so the
    second of those rows costs nothing.
    """
    rows = []
    base = BASE_BYTES + SITE_BYTES * sum(grid.size for grid in plan.grids.values())
    for point in plan.points:
        tasks = [task for task in plan.at(point) if task.point is point]
        facts = _method(point, plan)
        facts["core-seconds"] = round(speed * sum(task.work for task in tasks), 2)
        by_stage = {task.stage: task.megabytes for task in tasks}
        facts["MB"] = round(base / 1e6 + sum(by_stage.values()))
        for key in point.keys:
            place = {"setup": key.setup, "theta/pi": key.theta_over_pi, "mix": key.mix or None}
            place["kernel"] = key.kernel or None
            place["area"] = None if key.area == HALF else key.area
            rows.append(place | {"grid": key.grid} | facts)
            facts = facts | {"method": "mirrors the line above", "core-seconds": 0.0}
    return rows


def describe_plan(job: Job, words: list[str], given_ranks: int | None) -> str:
    """Check a job, and return the whole text that `plan` prints for it.

    `words` are the arguments with which the command `sweep` would load this job. `given_ranks` is
    the value of --ranks. If it is None, the estimate is for one rank, and the sbatch line picks
    its own count.
    """
    grids, warnings = check_job(job)
    check_ownership(job.output)
    for warning in warnings:
        warn(warning)
    plan = make_plan(job, grids, StartingLawns(job.starts))
    ranks = given_ranks or 1
    tasks = [task for task in plan.tasks if not task.is_spare]
    speed = measure_speed()

    @functools.cache
    def on(count: int) -> Forecast:
        """Return the simulated run on `count` ranks, with times in units of work."""
        return forecast(tasks, count, job.ranks_per_ladder)

    def seconds(count: int) -> float:
        """Return the job's estimated seconds on `count` ranks."""
        return speed * on(count).whole

    sizes = on(ranks).team_sizes
    rows = _rows(plan, speed)
    counts = Counter(task.stage.name for task in tasks)
    megabytes = max(row["MB"] for row in rows)
    lines = [
        format_table(without_empty(rows)),
        "",
        f"Points: {len(rows)}. Tasks: {', '.join(f'{n} {name}' for name, n in counts.items())}. "
        f"Effort: {job.effort}. Seed: {', '.join(map(str, job.seed))}.",
        printable(f"Output: {job.output.resolve()}"),
        f"Ranks: {ranks}" + (", of which one only serves" if working_ranks(ranks).start else ""),
        f"Teams: one for each task, of up to {counted(max(sizes.values()), 'rank')}. "
        f"A ladder has {counted(job.settings.rungs, 'temperature')}",
    ]
    work = sum(task.work for task in tasks)
    lines += [
        f"Estimated time: {format_duration(seconds(ranks))} from scratch, if each rank has a "
        f"core like this machine's ({format_duration(work * speed)} of one core)",
        *_time_range(tasks, seconds(ranks)),
        f"Efficiency: {min(seconds(1) / seconds(ranks) / ranks, 1):.0%}. "
        f"Beyond {counted(_useful_ranks(seconds), 'rank')}, more will not help",
        *_needless_grids(plan),
        f"Estimated memory: {megabytes} MB for each rank, at most",
        "Under Slurm:" if Path(_SCRIPT).is_file() else _NO_SCRIPT,
        _sbatch(seconds, given_ranks, megabytes, words),
    ]
    return "\n".join(lines)
