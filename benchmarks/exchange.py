"""What replica exchange buys, against independent anneals of equal work. About 10 core-minutes.

Each pair of searches differs in one thing. With exchanges, the replicas form a ladder that swaps
as it slides down. Without, each is annealed alone over the same range, with the same counted work.
"""

import argparse
import math
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from hopper_mpi import build_grid
from hopper_mpi.grids.catalogue import paper_grid
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.pipeline import Search
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.settings import make_settings
from hopper_mpi.team import Team
from hopper_mpi.tables import format_table

STARTS = {
    "preset": make_settings("normal"),
    "8 random": make_settings("normal", structured_starts=False, random_starts=8, start_sweeps=10),
}


def search(case: tuple[float, str, bool, int]) -> tuple[float, float]:
    """P, and the CPU seconds that it took."""
    multiple, starts, exchanges, seed = case
    grid = build_grid(paper_grid(multiple * math.pi))
    settings = replace(STARTS[starts], exchanges=exchanges)
    recipe = Recipe(Setup.ANTIPODAL, multiple * math.pi, grid.size, settings)
    start = time.process_time()
    return Search(recipe, grid, seed, Team()).run().probability, time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("angles", type=float, nargs="*", default=[0.47, 0.53, 0.98], help="θ/π")
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    rows = []
    with ProcessPoolExecutor(options.processes) as pool:
        for kind in [(a, s, e) for a in options.angles for s in STARTS for e in (True, False)]:
            cases = [(*kind, seed) for seed in range(1, options.seeds + 1)]
            found, seconds = zip(*pool.map(search, cases), strict=True)
            rows.append(
                dict(zip(("theta/pi", "starts", "exchanges"), kind, strict=True))
                | {"mean probability": statistics.mean(found)}
                | {"standard error": f"{statistics.stdev(found) / len(found) ** 0.5:.0e}"}
                | {"best probability": max(found), "CPU s": round(statistics.mean(seconds), 1)}
            )
    print(format_table(rows))


if __name__ == "__main__":
    main()
