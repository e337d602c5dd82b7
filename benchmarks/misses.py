"""How often a search at `normal` misses the best sharp P that any seed, or `deep`, finds.

Without angles, it draws hard points from its seed: where many shapes compete, short of the fine
labyrinths, and beside π/q, where many modes of cogs nearly tie.
Report a draw that the search was not tuned on.
"""

import argparse
import itertools
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from hopper_mpi import analyze, optimise
from hopper_mpi.support.tables import Row, format_table

MISS = 4e-5
HARD = [
    ("antipodal", 0.42, 0.465),
    ("two_lawn", 0.38, 0.43),
    ("two_lawn", 0.43, 0.465),
    ("non_antipodal", 0.44, 0.57),
    ("antipodal", 0.535, 0.57),
    ("non_antipodal", 0.68, 0.82),
]
#: The setups of the points that are drawn beside π/q, and how far from it in θ/π they may be.
NEAR = ["antipodal", "two_lawn", "two_lawn", "non_antipodal"]
BESIDE = 0.006


def search(setup: str, angle: float, effort: str, seed: int) -> tuple[float, int | None, float]:
    start = time.process_time()
    one = analyze(optimise(f"{angle}pi", setup, "none", effort=effort, seed=seed, bound=False))
    return one.probability, one.hits, time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("angles", type=float, nargs="*", help="θ/π")
    parser.add_argument("--setup", default="antipodal", help="for those angles")
    parser.add_argument("--draw", type=int, default=0, help="the seed that draws 10 points")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--deep", action="store_true", help="also compare with a deep search")
    options = parser.parse_args()
    rng = np.random.default_rng(options.draw)
    ranges = itertools.islice(itertools.cycle(HARD), 10 - len(NEAR))
    near = [(setup, 1 / rng.integers(3, 9) + rng.uniform(-BESIDE, BESIDE)) for setup in NEAR]
    points = [(options.setup, angle) for angle in options.angles]
    points = points or [
        (setup, round(rng.uniform(low, high), 4)) for setup, low, high in ranges
    ] + [(setup, round(angle, 4)) for setup, angle in near]
    runs = [("normal", seed + 1) for seed in range(options.seeds)] + [("deep", 0)] * options.deep
    rows: list[Row] = []
    with ProcessPoolExecutor(2) as pool:
        futures = [
            [pool.submit(search, setup, angle, effort, seed) for effort, seed in runs]
            for setup, angle in points
        ]
        for (setup, angle), own in zip(points, futures, strict=True):
            values, hits, seconds = zip(*(future.result() for future in own), strict=True)
            best = max(values)
            normal = np.array(values[: options.seeds])
            row = {"setup": setup, "theta/pi": angle, "best probability": best}
            row |= {"mean probability": normal.mean(), "spread": float(f"{np.ptp(normal):.1e}")}
            row |= {"misses": int((normal <= best - MISS).sum()), "hits": " ".join(map(str, hits))}
            rows.append(row | {"CPU s": round(np.mean(seconds[: options.seeds]), 1)})
    print(format_table(rows))
    print(f"{sum(row['misses'] for row in rows)} of {len(rows) * options.seeds} miss by {MISS}")


if __name__ == "__main__":
    main()
