"""Parallel efficiency: the time on one rank, over twice the time on two. About 10 minutes."""

import argparse
import statistics
from typing import Any

from benchmarks.runs import sweep, warm_up

JOBS: dict[str, dict[str, Any]] = {
    "campaign of 24 points": {
        "theta": {"start": "0.16pi", "stop": "0.79pi", "step": "0.09pi"},
        "setups": ["antipodal", "two_lawn", "non_antipodal"],
    },
    "one ladder, 0.47pi": {"theta": "0.47pi", "ranks_per_ladder": 2},
    "one ladder, 0.98pi": {"theta": "0.98pi", "ranks_per_ladder": 2},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    warm_up()
    for name, job in JOBS.items():
        pairs = [[sweep(ranks, **job).seconds for ranks in (1, 2)] for _ in range(repeats)]
        ratios = sorted(one / two / 2 for one, two in pairs)
        one, two = map(statistics.median, zip(*pairs, strict=True))
        print(
            f"{name}: {one:.1f} s on 1 rank, {two:.1f} s on 2; efficiency "
            f"{statistics.median(ratios):.0%} ({ratios[0]:.0%} to {ratios[-1]:.0%})",
            flush=True,
        )


if __name__ == "__main__":
    main()
