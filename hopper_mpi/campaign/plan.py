"""What a job will do, before it does it."""

from collections import Counter

from hopper_mpi.campaign.estimate import measure_speed, rank_bytes, wall_seconds
from hopper_mpi.campaign.job import Job
from hopper_mpi.campaign.layout import ladders
from hopper_mpi.campaign.tasks import check_job, make_tasks
from hopper_mpi.errors import warn
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.spelling import format_duration
from hopper_mpi.store.collection import check_ownership
from hopper_mpi.tables import Row, format_table


def describe_plan(job: Job, ranks: int) -> str:
    grids, warnings = check_job(job)
    check_ownership(job.output)
    for warning in warnings:
        warn(warning)
    tasks = make_tasks(job, grids)
    sizes = {grid.name: grid.size for grid in grids.values()}
    rungs, searches = job.settings.rungs, [task for task in tasks if not task.first]
    layout = ladders(ranks, rungs, sum(task.work > 0 for task in searches), job.ranks_per_ladder)
    speed = measure_speed()
    rows: list[Row] = []
    for task in searches:
        facts: Row = {"levels": "analytic", "starts": None, "core-seconds": 0.0, "MB": 0}
        if task.work:
            recipe = Recipe(task.setup, task.theta, sizes[task.grid], job.settings)
            facts = {
                "levels": " > ".join(str(cost.sites) for cost in recipe.costs),
                "starts": recipe.entrants(0),
                "core-seconds": round(task.work * speed, 2),
                "MB": round(rank_bytes(recipe, sum(sizes.values()), len(layout[-1])) / 1e6),
            }
        for key in task.keys:
            rows.append(
                {"setup": key.setup, "theta/pi": key.theta_over_pi, "grid": key.grid} | facts
            )
            facts = facts | {"levels": "mirrors the line above", "core-seconds": 0.0}

    works = [task.work for task in tasks if task.work]
    lines = [
        format_table(rows),
        "",
        f"Points: {len(rows)}. Searches: {len(searches)}. Second-pass tasks: "
        f"{len(tasks) - len(searches)}. Effort: {job.effort}. Seed: {job.seed}.",
        f"Output: {job.output.resolve()}",
        f"Ranks: {ranks}" + (", of which the master only serves" if layout[0].start else ""),
    ]
    for size, count in Counter(map(len, layout)).items():
        held = f"up to {-(-rungs // size)} of the {rungs} temperatures"
        lines.append(f"Ladders: {count} of {size} rank{'s' * (size > 1)}, each rank with {held}")
    if len(layout[0]) > rungs:
        lines.append("Some ranks have no temperature. Use fewer, or raise 'temperatures'.")
    seconds = wall_seconds(works, layout, rungs, speed)
    lines += [
        f"Estimated time: {format_duration(seconds)} from scratch, if each rank has a core like "
        f"this machine's ({format_duration(sum(works) * speed)} of one core)",
        f"Estimated memory: {max(200, *(row['MB'] for row in rows))} MB for each rank",
    ]
    return "\n".join(lines)
