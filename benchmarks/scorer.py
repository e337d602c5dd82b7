"""The sharp scorer's error on random polygons, and its time against the number of vertices."""

import argparse
import math
import sys
import time

import numpy as np

from benchmarks.polygons import KINDS, exact_probability, loop_through, random_case
from hopper_mpi import Outline, score_outline


def error(seed: int) -> float:
    lawns, setup, jump = random_case(seed)
    return abs(score_outline(Outline.of(lawns), jump, setup) - exact_probability(lawns, jump))


def seconds(vertices: int) -> float:
    longitudes = np.arange(vertices) * math.tau / vertices
    loop = loop_through(0.3 * np.sin(7 * longitudes), longitudes)
    start = time.process_time()
    score_outline([loop], "0.29pi", "antipodal")
    return time.process_time() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--polygons", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    first = options.seed * len(KINDS) * options.polygons
    errors = np.array([error(first + n) for n in range(options.polygons)])
    for index, kind in enumerate(KINDS):
        print(f"{kind}: the largest error is {errors[index :: len(KINDS)].max():.1e}")
    print(f"{np.count_nonzero(errors > 1e-6)} of {len(errors)} are off by over 1e-6")
    counts = (4002, 40_002, 400_002)
    rounds = [list(map(seconds, counts)) for _ in range(9)]  # in turns, to meet the same load
    times = dict(zip(counts, np.median(rounds, axis=0), strict=True))
    for count, spent in times.items():
        fewer = times.get((count - 2) // 10 + 2)
        print(f"{count:,} vertices: {spent:.3f} s" + (f", {spent / fewer:.1f}x" if fewer else ""))
    return int(errors.max() > 1e-6)


if __name__ == "__main__":
    sys.exit(main())
