"""How far seeds agree near π/2, for antipodal lawns on the paper's grid."""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from hopper_mpi import optimise


def search(seed: int, multiple: float, effort: str) -> tuple[float, float]:
    start = time.process_time()
    return optimise(
        f"{multiple}pi", effort=effort, seed=seed
    ).probability, time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "angles", type=float, nargs="*", default=[0.48, 0.49, 0.51, 0.52], help="θ/π"
    )
    parser.add_argument("--effort", default="normal")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.processes) as pool:
        seeds = range(1, options.seeds + 1)
        runs = {
            m: pool.map(partial(search, multiple=m, effort=options.effort), seeds)
            for m in options.angles
        }
        for multiple, run in runs.items():
            found, seconds = zip(*run, strict=True)
            spread = f"spread {max(found) - min(found):.1e}, "
            spread += f"{sum(seconds) / len(seconds):.1f} CPU s each"
            print(f"{multiple}pi:", *(f"{p:.6f}" for p in found), spread, flush=True)


if __name__ == "__main__":
    main()
