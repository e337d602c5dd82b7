"""What `effort: deep` gains on the brackets of docs/full.csv, at every few angles. 3 minutes."""

import argparse
import csv
import math
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from hopper_mpi.bounds.certify import certify
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.support.tables import Row


def widths(row: Row) -> tuple[float, float, float]:
    """At normal and at deep, and the seconds that deep took."""
    setup = Setup(row["setup"])
    start = time.process_time()
    problem = Problem(setup, Jump.at(float(row["theta_over_pi"]) * math.pi)).solved
    bounds = (float(row["certified_bound"]), certify(problem, "deep").certificate.bound)
    normal, deep = (bound - float(row["sharp_probability"]) for bound in bounds)
    return normal, deep, time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=7, help="hundredths of π")
    every = parser.parse_args().every
    with (Path(__file__).parent.parent / "docs" / "full.csv").open() as file:
        rows = [
            row
            for row in csv.DictReader(file)
            if round(100 * float(row["theta_over_pi"]), 6) % every == 0
        ]
    with ProcessPoolExecutor(2) as pool:
        for setup in Setup:
            normal, deep, seconds = zip(
                *pool.map(widths, [r for r in rows if r["setup"] == setup]), strict=True
            )
            before, after = statistics.median(normal), statistics.median(deep)
            best = min(b / a for a, b in zip(normal, deep, strict=True) if a > 1e-3)
            print(
                f"{setup}, {len(deep)} angles: median width {before:.5f} to {after:.5f} "
                f"({after / before:.2f}; best {best:.2f}), in {statistics.mean(seconds):.1f} s each"
            )


if __name__ == "__main__":
    main()
