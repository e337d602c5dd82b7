"""Peak memory of one rank on healpix:159, where it holds every rung. About 2 minutes."""

import argparse

from benchmarks.runs import angles, sweep, warm_up
from hopper_mpi.model.problem import Setup


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("angles", type=float, nargs="*", default=[0.02, 0.49, 0.99], help="θ/π")
    parser.add_argument("--effort", default="quick")
    options = parser.parse_args()
    warm_up()
    for multiple in options.angles:
        for setup in map(str, Setup):
            job = {"setups": setup, "grid": "healpix:159", "effort": options.effort}
            run = sweep(1, theta=angles(multiple), **job)
            print(f"{setup} {multiple}pi: {run.megabytes:.0f} MB, {run.seconds:.0f} s", flush=True)


if __name__ == "__main__":
    main()
