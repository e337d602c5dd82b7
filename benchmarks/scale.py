"""Growth of time and memory with the grid, up to 3.1 million sites. About 2 minutes."""

import math

import numpy as np

from benchmarks.runs import sweep, warm_up
from hopper_mpi.results.result import grid_lawn
from hopper_mpi.studies.stripe_defects import best_parallel_stripes
from hopper_mpi.support.tables import Row, format_table

#: The coarsest that resolves 0.995π, and on to ten times the paper's largest.
NSIDES = (181, 256, 362, 512)


def main() -> None:
    warm_up()
    rows: list[Row] = []
    for nside in NSIDES:
        run = sweep(2, theta="0.995pi", grid=f"healpix:{nside}")
        (result,) = run.results
        grid = grid_lawn(result).grid
        plain = best_parallel_stripes(grid, 0.995 * math.pi)
        rows.append(
            {"grid": grid.name, "sites": grid.size, "seconds": round(run.seconds, 1)}
            | {"MB": round(run.megabytes), "grid probability": result.grid_probability}
            | {"grid probability of plain stripes": plain.grid_probability}
        )
    print(format_table(rows))
    sites, seconds, memory = ([row[name] for row in rows] for name in ("sites", "seconds", "MB"))
    print(f"Time grows as N^{np.polyfit(np.log(sites), np.log(seconds), 1)[0]:.2f}")
    slope, base = np.polyfit(sites, memory, 1)
    print(f"Memory for each rank: {base:.0f} MB + {slope * 1e6:.0f} bytes a site")


if __name__ == "__main__":
    main()
