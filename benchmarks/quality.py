"""Each row of best_known.csv, searched alone with several seeds. About 4 minutes a seed."""

import argparse
import csv
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.speed import SLACK
from hopper_mpi import optimise
from hopper_mpi.tables import Row, format_table


def margins(row: Row, effort: str, seeds: list[int]) -> list[float]:
    point = (f"{row['theta_over_pi']}pi", row["setup"], row["grid"])
    found = (optimise(*point, effort=effort, seed=seed).probability for seed in seeds)
    return [probability - float(row["probability"]) for probability in found]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--effort", default="normal")
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    with Path(__file__).with_name("best_known.csv").open() as file:
        known = list(csv.DictReader(file))
    with ProcessPoolExecutor(options.processes) as pool:
        found = list(pool.map(partial(margins, effort=options.effort, seeds=options.seeds), known))
    rows = [
        {name: row[name] for name in ("setup", "grid", "theta_over_pi", "probability")}
        | {f"seed {seed}": f"{m:+.1e}" for seed, m in zip(options.seeds, own, strict=True)}
        for row, own in zip(known, found, strict=True)
    ]
    print(format_table(rows))
    every = [margin for own in found for margin in own]
    short = sum(margin < -SLACK for margin in every)
    print(f"{short} of {len(every)} are more than {SLACK} below. The worst is {min(every):+.1e}.")
    print(f"Rows beaten by more than 1e-6: {sum(max(own) > 1e-6 for own in found)}")
    return int(short > 0)


if __name__ == "__main__":
    sys.exit(main())
