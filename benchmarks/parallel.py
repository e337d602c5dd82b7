"""Parallel efficiency: the time on one rank, over twice the time on two. About 4 minutes.

The control is two unrelated one-rank sweeps at once, which shows what the machine itself allows.
"""

import argparse
import statistics
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from benchmarks.runs import command, metered, sweep, warm_up

JOBS: dict[str, dict[str, Any]] = {
    "campaign": {"theta": {"start": "0.16pi", "stop": "0.4pi", "step": "0.01pi"}},
    "deep": {"theta": "0.44pi", "setups": "two_lawn", "effort": "deep"}
    | dict.fromkeys(("sharpen", "bound", "measure"), True),
    "ladder-0.47pi": {"theta": "0.47pi", "ranks_per_ladder": 2},
    "ladder-0.98pi": {"theta": "0.98pi", "ranks_per_ladder": 2},
    "stripes-0.98pi": {"theta": "0.98pi", "effort": "deep", "structured_starts": False}
    | {"sweeps": 1, "random_starts": 0},
}
#: One point's proof, which is no sweep.
PROOF = ("bound", "--theta", "0.42pi", "--effort", "deep")


def measure_proof() -> dict[str, float]:
    one, two = (metered(command(*PROOF, ranks=ranks))[0] for ranks in (1, 2))
    with ThreadPoolExecutor(2) as pool:
        crowded = max(pool.map(lambda _: metered(command(*PROOF))[0], range(2)))
    return {"seconds on 1 rank": one, "% overall": 50 * one / two, "% control": 100 * one / crowded}


def measure(job: dict[str, Any]) -> dict[str, float]:
    one, two = sweep(1, **job), sweep(2, **job)
    with ThreadPoolExecutor(2) as pool:
        both = list(pool.map(lambda _: sweep(1, **job), range(2)))
    crowded = max(run.seconds for run in both)
    figures = {"seconds on 1 rank": one.seconds, "% overall": 50 * one.seconds / two.seconds}
    if len(one.results) == 1:
        alone, shared = (run.results[0].details["seconds"] for run in (one, two))
        figures["% without start-up"] = 50 * alone / shared
        busy = max(run.results[0].details["seconds"] for run in both)
        figures["% of the control, without start-up"] = 50 * busy / shared
    return figures | {"% control": 100 * one.seconds / crowded}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", nargs="+", choices=[*JOBS, "proof"], default=list(JOBS))
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    warm_up()
    for name in options.jobs:
        runs = [
            measure(JOBS[name]) if name in JOBS else measure_proof() for _ in range(options.repeats)
        ]
        for figure in runs[0]:
            values = sorted(run[figure] for run in runs)
            spread = f"{values[0]:.1f} to {values[-1]:.1f}"
            print(f"{name}: {statistics.median(values):.1f} {figure} ({spread})", flush=True)


if __name__ == "__main__":
    main()
