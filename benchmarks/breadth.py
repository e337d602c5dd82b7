"""`effort: quick` against the published method's P, at many angles and seeds. About 12 minutes."""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor

from benchmarks.speed import SLACK, published
from hopper_mpi import optimise
from hopper_mpi.tables import format_table

SEEDS = range(1, 9)


def gains(multiple: float) -> list[float]:
    theirs = published(multiple)["probability"]
    return [
        optimise(multiple * math.pi, effort="quick", seed=s).probability - theirs for s in SEEDS
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    every = [n / 1000 for n in range(75, 980, 20)]
    parser.add_argument("angles", type=float, nargs="*", default=every, help="θ/π")
    multiples = parser.parse_args().angles
    with ProcessPoolExecutor(2) as pool:  # the published method takes up to 5 GB
        found = dict(zip(multiples, pool.map(gains, multiples), strict=True))
    rows = [{"theta/pi": m, "least gain": min(g), "most gain": max(g)} for m, g in found.items()]
    misses = sum(gain < -SLACK for own in found.values() for gain in own)
    print(format_table(rows))
    print(f"{misses} of {len(found) * len(SEEDS)} searches are over {SLACK} below that method")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
