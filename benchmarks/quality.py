"""Each row of best_known.csv and best_sharp.csv, solved alone. About 3 minutes a seed."""

import argparse
import csv
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from hopper_mpi import Result, optimise
from hopper_mpi.store.collection import Collection
from hopper_mpi.support.tables import Row, format_table

#: How far each measure may be on the wrong side of its row.
SLACKS = {"grid_probability": 5e-5, "sharp_probability": 2e-5, "certified_bound": -1e-5}


def known_rows() -> list[Row]:
    rows: dict[tuple[str, str], Row] = {}
    for name in ("best_known.csv", "best_sharp.csv"):
        with Path(__file__).with_name(name).open() as file:
            for row in csv.DictReader(file):
                rows.setdefault((row["setup"], row["theta_over_pi"]), {"grid": "auto"}).update(row)
    return list(rows.values())


def solve(row: Row, effort: str, seed: int) -> Result:
    return optimise(
        f"{row['theta_over_pi']}pi", row["setup"], row["grid"], effort=effort, seed=seed
    )


def margins(row: Row, effort: str, seed: int, keep: Path | None) -> Row:
    result = solve(row, effort, seed)
    if keep:
        with Collection(keep / f"{seed}-{row['setup']}-{row['theta_over_pi']}.h5") as collection:
            collection.put(collection.adopted(result))
            collection.publish()
    point = {"setup": row["setup"], "theta/pi": row["theta_over_pi"], "seed": seed}
    return point | {
        f"{n} - row": getattr(result, n) - float(row[n]) if n in row else None for n in SLACKS
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--effort", default="normal")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--keep", type=Path, help="a folder for a results file of each search")
    options = parser.parse_args()
    rows = list[Row]()
    faults = 0
    with ProcessPoolExecutor(options.processes) as pool:
        for seed in options.seeds:
            rows += pool.map(
                partial(margins, effort=options.effort, seed=seed, keep=options.keep), known_rows()
            )
    print(format_table(rows))
    for name, slack in SLACKS.items():
        found = [own for row in rows if (own := row[f"{name} - row"]) is not None]
        faults += (short := sum(own / slack < -1 for own in found))
        print(
            f"{name}: {short} of {len(found)} miss their rows. "
            f"Margins: {min(found):+.1e} to {max(found):+.1e}"
        )
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
