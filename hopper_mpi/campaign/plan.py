"""What a job will do, before it does it."""

import math
import shlex
from collections import Counter

from hopper_mpi.campaign.checks import check_job
from hopper_mpi.campaign.estimate import (
    BASE_BYTES,
    BRACKET_BYTES,
    measure_speed,
    rank_bytes,
    wall_seconds,
)
from hopper_mpi.campaign.job import Job
from hopper_mpi.campaign.layout import layout_for
from hopper_mpi.campaign.starting import StartingLawns
from hopper_mpi.campaign.tasks import Stage, Task, make_tasks
from hopper_mpi.errors import warn
from hopper_mpi.search.regimes import recipe_for
from hopper_mpi.spelling import format_duration
from hopper_mpi.store.collection import check_ownership
from hopper_mpi.tables import Row, format_table, printable, without_empty

#: More ranks are suggested while the job takes longer than this, and stays so efficient.
_PATIENCE, _EFFICIENCY = 120, 0.7


def _seconds(job: Job, tasks: list[Task], ranks: int, speed: float) -> float:
    works = [task.work for task in tasks if task.work]
    return wall_seconds(works, layout_for(job, tasks, ranks), job.settings.rungs, speed)


def _sbatch(
    job: Job, tasks: list[Task], ranks: int | None, speed: float, megabytes: int, words: list[str]
) -> str:
    """With room for a slower node, and for the two minutes' warning that the script asks for."""
    alone, count = _seconds(job, tasks, 1, speed), ranks or 1
    while not ranks and _seconds(job, tasks, count, speed) > _PATIENCE:
        if alone / _seconds(job, tasks, 2 * count, speed) < _EFFICIENCY * 2 * count:
            break
        count *= 2
    hours, minutes = divmod(
        5 * math.ceil((2 * _seconds(job, tasks, count, speed) / 60 + 5) / 5), 60
    )
    memory, name = 100 * math.ceil(1.4 * megabytes / 100), shlex.join(words)
    flags = f"--ntasks={count} --mem-per-cpu={memory}M --time={hours:02}:{minutes:02}:00"
    return printable(f"sbatch {flags} slurm/full.sbatch {name}")


def describe_plan(job: Job, words: list[str], given_ranks: int | None) -> str:
    """`words` are the arguments with which `sweep` would load this job."""
    grids, warnings = check_job(job)
    check_ownership(job.output)
    for warning in warnings:
        warn(warning)
    tasks, ranks = make_tasks(job, grids, StartingLawns(job.starts)), given_ranks or 1
    sizes = {grid.name: grid.size for grid in grids.values()}
    rungs, layout, speed = job.settings.rungs, layout_for(job, tasks, ranks), measure_speed()
    extra, rows = BRACKET_BYTES * (job.sharpen or job.bound), list[Row]()
    for task in tasks:
        if task.stage is not Stage.SEARCH or (task.work and task.seed != job.seed[0]):
            continue
        facts: Row = {"regime": "analytic", "starts": None, "core-seconds": 0.0, "MB": 0}
        if task.work:
            recipe = recipe_for(task.setup, task.jump, sizes[task.grid], job.settings)
            facts = {
                "regime": type(recipe).__name__.lower(),
                "starts": recipe.entrants,
                "core-seconds": round(task.work * speed * len(job.seed), 2),
                "MB": round(
                    (extra + rank_bytes(recipe, sum(sizes.values()), len(layout[-1]))) / 1e6
                ),
            }
        for key in task.keys:
            point = {"setup": key.setup, "theta/pi": key.theta_over_pi, "mix": key.mix or None}
            rows.append(point | {"grid": key.grid} | facts)
            facts = facts | {"regime": "mirrors the line above", "core-seconds": 0.0}

    stages, megabytes = (
        Counter(task.stage for task in tasks),
        max(round(BASE_BYTES / 1e6), *(row["MB"] for row in rows)),
    )
    lines = [
        format_table(without_empty(rows)),
        "",
        f"Points: {len(rows)}. Searches: {stages[Stage.SEARCH]}. Second-pass tasks: "
        f"{stages[Stage.POLISH]}. Outlines: {stages[Stage.SHARPEN]}. "
        f"Bounds: {stages[Stage.BOUND]}. "
        f"Effort: {job.effort}. Seed: {', '.join(map(str, job.seed))}.",
        printable(f"Output: {job.output.resolve()}"),
        f"Ranks: {ranks}" + (", of which the master only serves" if layout[0].start else ""),
    ]
    for size, count in Counter(map(len, layout)).items():
        held = f"up to {-(-rungs // size)} of the {rungs} temperatures"
        lines.append(f"Ladders: {count} of {size} rank{'s' * (size > 1)}, each rank with {held}")
    if len(layout[0]) > rungs:
        lines.append("Some ranks have no temperature. Use fewer, or raise 'temperatures'.")
    seconds, work = _seconds(job, tasks, ranks, speed), sum(task.work for task in tasks)
    lines += [
        f"Estimated time: {format_duration(seconds)} from scratch, if each rank has a core like "
        f"this machine's ({format_duration(work * speed)} of one core)",
        f"Estimated memory: {megabytes} MB for each rank, at most",
        "Under Slurm, from the project's folder:",
        _sbatch(job, tasks, given_ranks, speed, megabytes, words),
    ]
    return "\n".join(lines)
