"""How often ladders find whole stripes from noise, and how near those come to the formulas' P.

Without angles, it draws them from its seed, one in each of equal parts of 0.90π to 0.985π.
Report a draw that the search was not tuned on.
"""

import argparse
import math
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from hopper_mpi import analyze, optimise
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.outlines.relaxing.sharpen import sharpen
from hopper_mpi.results.searches import SOFT_LADDERS, records_of
from hopper_mpi.support.tables import Row, format_table

MISS = 2e-5
FIRST = 0.9
LAST = 0.985


def compared(angle: float, seed: int, keys: dict[str, Any]) -> Row:
    start = time.process_time()
    found = optimise(
        f"{angle}pi", grid="none", seed=seed, bound=False, structured_starts=False, **keys
    )
    seconds = time.process_time() - start
    problem = Problem(Setup.ANTIPODAL, Jump.at(angle * math.pi))
    formula = sharpen(problem, [], keys["effort"], with_formulas=True).best.probability
    (record,) = records_of(found).values()
    ladders = [tree for tree in record[SOFT_LADDERS].values() if isinstance(tree, dict)]
    ends = np.concatenate([ladder["final_defects"] for ladder in ladders])
    one = analyze(found)
    row: Row = {"theta/pi": angle, "seed": seed, "stripes": one.stripes, "defects": one.defects}
    row |= {"P - formula": float(f"{one.probability - formula:.1e}"), "steps": ladders[0]["moves"]}
    row |= {"whole replicas": f"{np.sum(ends == 0)} of {len(ends)}"}
    return row | {"their mean defects": round(ends.mean(), 1), "CPU s": round(seconds, 1)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("angles", type=float, nargs="*", help="θ/π")
    parser.add_argument("--draw", type=int, default=0, help="decides the angles and the seeds")
    parser.add_argument("--count", type=int, default=20, help="how many angles are drawn")
    parser.add_argument("--effort", default="normal")
    parser.add_argument("--start-sweeps", type=int, nargs="+", default=[None], help="the work")
    options = parser.parse_args()
    rng = np.random.default_rng(options.draw)
    shares = (np.arange(options.count) + rng.random(options.count)) / options.count
    angles = options.angles or np.round(FIRST + shares * (LAST - FIRST), 4).tolist()
    with ProcessPoolExecutor(2) as pool:
        futures = [
            pool.submit(
                compared,
                angle,
                int(rng.integers(10**6)),
                {"effort": options.effort, "start_sweeps": sweeps},
            )
            for angle in angles
            for sweeps in options.start_sweeps
        ]
        rows = [future.result() for future in futures]
    print(format_table(rows))
    reached = sum(row["defects"] == 0 and row["P - formula"] > -MISS for row in rows)
    print(f"{reached} of {len(rows)} have no defect, and come within {MISS} of the formulas")


if __name__ == "__main__":
    main()
