"""`effort: quick` against the published method's P, at random angles and seeds. 12 minutes.

Both are drawn from the seed that is given. Report a draw that the search was not tuned on.
"""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.speed import SLACK, published
from hopper_mpi.studies.common import on_the_grid
from hopper_mpi.support.tables import format_table


def draw(seed: int, angles: int, seeds: int) -> dict[float, list[int]]:
    """Seeds for one θ/π from each of several equal parts of the range."""
    rng = np.random.default_rng(seed)
    multiples = 0.05 + 0.93 * (np.arange(angles) + rng.random(angles)) / angles
    return {round(m, 4): rng.integers(10**9, size=seeds).tolist() for m in multiples.tolist()}


def gains(multiple: float, seeds: list[int]) -> list[float]:
    theirs = published(multiple)["probability"]
    found = (on_the_grid(multiple * math.pi, "paper", effort="quick", seed=seed) for seed in seeds)
    return [result.probability - theirs for result in found]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", type=int, help="decides every angle and seed")
    parser.add_argument("--angles", type=int, default=46)
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--processes", type=int, default=2, help="each takes up to 5 GB")
    options = parser.parse_args()
    cases = draw(options.seed, options.angles, options.seeds)
    with ProcessPoolExecutor(options.processes) as pool:
        found = dict(zip(cases, pool.map(gains, cases, cases.values()), strict=True))
    rows = [{"theta/pi": m, "least gain": min(g), "most gain": max(g)} for m, g in found.items()]
    misses = sum(gain < -SLACK for own in found.values() for gain in own)
    print(format_table(rows))
    print(f"{misses} of {len(found) * options.seeds} searches are over {SLACK} below that method")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
