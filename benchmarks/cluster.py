"""Measure what ranks exchange, and model how jobs/full.yaml would scale. About a minute.

The model is `plan`'s: ladders take tasks, longest first, and every rank repeats a share of each.
To that it adds every exchange of the longest task, at the measured cost for each doubling of ranks.
"""

import math
import pickle
import statistics
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.runs import command, scratch
from hopper_mpi import Result, build_grid
from hopper_mpi.campaign.estimate import measure_speed, wall_seconds
from hopper_mpi.campaign.job import load_job
from hopper_mpi.campaign.layout import ladders
from hopper_mpi.campaign.tasks import check_job, make_tasks
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.pipeline import Search
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.settings import make_settings
from hopper_mpi.team import Team
from hopper_mpi.store.collection import Collection
from hopper_mpi.tables import Row, format_table

_PING = """import time
from hopper_mpi.campaign.world import join
world = join()
world.share(0)
start = time.perf_counter()
for step in range(5000):
    world.share(({step: (10**12, 100, 1000)}, False, None))
if world.rank == 0:
    print((time.perf_counter() - start) / 5000)"""


class Meter(Team):
    def __init__(self) -> None:
        self.sizes: list[int] = []

    def share(self, item: Any) -> list[Any]:
        self.sizes.append(len(pickle.dumps(item)))
        return [item]


def measure_search() -> tuple[list[int], float]:
    """The bytes in each exchange of one search, and the master's seconds to store its result."""
    grid, theta, meter = build_grid("healpix:159"), 0.95 * math.pi, Meter()
    recipe = Recipe(Setup.ANTIPODAL, theta, grid.size, make_settings("normal"))
    found = Search(recipe, grid, 1, meter).run()
    result = Result(Setup.ANTIPODAL, theta, grid, found.probability, found.lawns, found.diagnostics)
    with scratch() as folder, Collection(folder / "a.h5") as collection:
        collection.add_grid(grid)
        collection.publish()
        start = time.perf_counter()
        for index in range(50):
            collection.put(replace(result, theta=1 + index / 100))
        collection.publish()
        return meter.sizes, (time.perf_counter() - start) / 50


def main() -> None:
    launcher = command(ranks=2)[:3]
    latency = float(subprocess.check_output([*launcher, sys.executable, "-c", _PING]))
    sizes, storing = measure_search()
    print(f"One exchange between 2 ranks: {latency * 1e6:.0f} µs")
    print(
        f"One search at 0.95π: {len(sizes)} exchanges; for all rungs together, median "
        f"{statistics.median(sizes):.0f} bytes, largest {max(sizes):,}, in all {sum(sizes):,}"
    )
    print(f"Storing one result: {storing * 1e3:.1f} ms")

    job, speed = load_job(Path(__file__).parent.parent / "jobs" / "full.yaml"), measure_speed()
    grids, rows = check_job(job)[0], []
    for effort in ("normal", "deep"):
        settings = make_settings(effort)
        tasks = make_tasks(replace(job, settings=settings), grids)
        works, searches = [t.work for t in tasks], sum(not t.first for t in tasks)
        exchanges = len(sizes) * settings.usual_sweeps / make_settings("normal").usual_sweeps
        for ranks, each in [(2, None), (16, None), (128, None), (128, 1), (1000, None), (1000, 4)]:
            layout = ladders(ranks, settings.rungs, searches, each)
            seconds = wall_seconds(works, layout, settings.rungs, speed)
            waves = max(1, searches / len(layout))
            seconds += waves * exchanges * latency * math.log2(len(layout[0]))
            row: Row = {"effort": effort, "ranks": ranks, "ladder": len(layout[0])}
            efficiency = f"{speed * sum(works) / ranks / seconds:.0%}"
            rows.append(row | {"modelled seconds": round(seconds), "efficiency": efficiency})
    print(format_table(rows))


if __name__ == "__main__":
    main()
