"""What jitter costs in time and in the bracket's width, and where a grid resolves it.

python -m benchmarks.jitter --draw 4301 --points 12
python -m benchmarks.jitter --grids
"""

import argparse
import math
import time

import numpy as np

import hopper_mpi as hop
from hopper_mpi.model.jitter import Gaussian, Jitter, Table
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.probability import probability
from hopper_mpi.model.problem import Setup
from hopper_mpi.model.resolution import resolves_jitter
from hopper_mpi.model.theory import hemisphere_probability

SIGMAS = (0.002, 0.02, 0.1, 0.5)


def _solved(theta: float, setup: str, kernel: str) -> tuple[float, float]:
    """The CPU seconds of one point with every default, and the width of its bracket."""
    start = time.process_time()
    result = hop.optimise(theta, setup, kernel=kernel)
    return time.process_time() - start, (result.certified_bound or 1) - result.probability


def points(draw: int, count: int) -> None:
    rng = np.random.default_rng(draw)
    for setup in Setup:  # compile first
        hop.optimise(1.0, setup, "healpix:16", effort="quick", kernel="gaussian:0.5rad")
    print("For each σ: time over the plain point's, and the bracket's width less its, in 1e-3.")
    print("setup θ/π plain_s", *SIGMAS, sep="\t")
    for n in range(count):
        setup, theta = list(Setup)[n % 3], round(rng.uniform(0.02, 0.98), 3) * math.pi
        seconds, width = _solved(theta, setup, "cosine")
        found = (_solved(theta, setup, f"gaussian:{sigma}rad") for sigma in SIGMAS)
        cells = [f"{s / seconds:.1f} {1e3 * (w - width):+.1f}" for s, w in found]
        print(f"{setup} {theta / math.pi:.3f} {seconds:.1f}", *cells, sep="\t", flush=True)


def _shapes(h: float) -> dict[str, Jitter]:
    shapes: dict[str, Jitter] = {f"σ = {n}h": Gaussian(n * h) for n in (0.27, 0.42, 0.55, 0.7, 1)}
    shapes |= {f"box ±{n}h": Table.of([-n * h, n * h], [1, 1]) for n in (1, 4, 8)}
    return shapes | {f"hat ±{n}h": Table.of([-n * h, 0, n * h], [0, 1, 0]) for n in (1.5, 2.5, 5)}


def grids(draw: int) -> None:
    print("The worst error of a hemisphere's grid P at 8 angles. A star marks what is accepted.")
    angles = np.random.default_rng(draw).uniform(0.3, 1.4, 8)
    for grid in map(hop.build_grid, ("tdesign:52978", "healpix:159")):
        lawn = (grid.points @ [0.1, 0.2, 1] > 0)[None].astype(np.uint8)
        for name, jitter in _shapes(grid.spacing).items():
            jumps = [Jump.at(theta, jitter) for theta in angles]
            errors = (probability(grid, lawn, j) - j.mean(hemisphere_probability) for j in jumps)
            star = "*" if resolves_jitter(jumps[0], grid.size) else ""
            print(f"{grid.name}\t{name}\t{max(map(abs, errors)):.1e}{star}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draw", type=int, default=1, help="the seed of the angles")
    parser.add_argument("--points", type=int, default=12)
    parser.add_argument("--grids", action="store_true")
    options = parser.parse_args()
    if options.grids:
        grids(options.draw)
    else:
        points(options.draw, options.points)
