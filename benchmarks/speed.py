"""The product at `effort: quick` against the published method, on one core. About 6 minutes."""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys

from benchmarks.runs import angles, sweep, warm_up
from hopper_mpi.grids.catalogue import paper_grid
from hopper_mpi.support.tables import format_table

YARDSTICK = [0.29, 0.47, 0.65, 0.90, 0.95, 0.98]
SLACK = 5e-5


def published(multiple: float) -> dict[str, float]:
    """The published method's report at this θ/π, on the paper's grid."""
    grid = paper_grid(multiple * math.pi)
    line = [sys.executable, "-m", "benchmarks.baseline", grid, str(multiple)]
    return json.loads(subprocess.check_output(line))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("angles", type=float, nargs="*", default=YARDSTICK, help="θ/π")
    multiples = sorted(parser.parse_args().angles)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    warm_up()
    baselines, runs = [], []
    for multiple in multiples:  # taking turns, so that both meet the same load on the machine
        baselines.append(published(multiple))
        runs.append(sweep(theta=angles(*multiples), effort="quick"))
    rows = [
        {"theta/pi": multiple, "grid": result.key.grid, "baseline s": baseline["seconds"]}
        | {"baseline MB": baseline["peak_mb"], "baseline probability": baseline["probability"]}
        | {
            "grid probability": result.probability,
            "gain": result.probability - baseline["probability"],
        }
        for multiple, baseline, result in zip(multiples, baselines, runs[0].results, strict=True)
    ]
    theirs = sum(b["seconds"] for b in baselines)
    times = sorted(run.seconds for run in runs)
    ours = statistics.median(times)
    print(format_table(rows))
    print(f"Baseline: {theirs:.1f} s in all, compilation and start-up left out")
    print(f"Product: {ours:.2f} s (median; {times[0]:.2f} to {times[-1]:.2f})")
    print(f"Product's peak memory: {runs[0].megabytes:.0f} MB")
    print(f"Ratio: {theirs / ours:.1f}")
    return int(any(row["gain"] < -SLACK for row in rows))


if __name__ == "__main__":
    sys.exit(main())
