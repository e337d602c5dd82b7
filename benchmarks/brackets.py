"""The widths of brackets against the budget of boxes, above the lawns of docs/full.csv.

Without points, it takes every one of that campaign, and prints the means.
"""

import argparse
import csv
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from hopper_mpi.bounds.certify import certify
from hopper_mpi.model.jump import parse_jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.support.tables import Row, format_table


def measured(point: Row, effort: str, boxes: int | None) -> Row:
    problem = Problem(Setup(point["setup"]), parse_jump(point["certified_at"] or point["angle"]))
    start = time.process_time()
    certificate = certify(problem.solved, effort, boxes).certificate
    seconds = time.process_time() - start
    width = certificate.bound - float(point["probability"])
    row: Row = {"setup": point["setup"], "theta": point["angle"], "budget": boxes}
    row |= {"width / 1e-3": round(1e3 * width, 2), "CPU s": round(seconds, 2)}
    for inequality in certificate.inequalities:
        rewarded = [degree * sign for (degree, sign), w in inequality.weights.items() if w > 0]
        row |= {"rewarded": " ".join(map(str, rewarded)), "limit of boxes": inequality.boxes}
    return {"rewarded": None, "limit of boxes": None} | row


def summary(rows: list[Row], plain: list[Row]) -> Row:
    widths = [row["width / 1e-3"] for row in rows]
    return {
        "budget": rows[0]["budget"],
        "mean width / 1e-3": round(statistics.mean(widths), 2),
        "looser than the first": sum(
            a > b["width / 1e-3"] for a, b in zip(widths, plain, strict=True)
        ),
        "with an inequality": f"{sum(bool(row['rewarded']) for row in rows)} of {len(rows)}",
        "mean CPU s": round(statistics.mean(row["CPU s"] for row in rows), 2),
        "most CPU s": max(row["CPU s"] for row in rows),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("points", nargs="*", help="such as antipodal:0.42pi")
    parser.add_argument("--effort", default="normal")
    parser.add_argument("--boxes", type=int, nargs="+", default=[0, None], help="the budgets")
    parser.add_argument("--every", type=int, default=1, help="take every n-th point")
    options = parser.parse_args()
    with (Path(__file__).parent.parent / "docs" / "full.csv").open() as file:
        rows = [row | {"angle": f"{row['theta_over_pi']}pi"} for row in csv.DictReader(file)]
    named = {f"{row['setup']}:{row['angle']}": row for row in rows}
    points = [named[name] for name in options.points or list(named)[:: options.every]]
    with ProcessPoolExecutor(2) as pool:
        futures = [
            [pool.submit(measured, point, options.effort, boxes) for boxes in options.boxes]
            for point in points
        ]
        found = [[future.result() for future in budgets] for budgets in futures]
    columns = [list(column) for column in zip(*found, strict=True)]
    if options.points:
        print(format_table([row for budgets in found for row in budgets]))
    print(format_table([summary(column, columns[0]) for column in columns]))


if __name__ == "__main__":
    main()
