"""This code against another checkout: a sweep at freshly drawn angles, and looking at its file.

The two run side by side, on a core each, so that they meet the same load.
"""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.runs import angles, command, metered, scratch, write_job
from hopper_mpi import analyze, load_results
from hopper_mpi.store.result import key_of

HERE = Path(__file__).parent.parent
SETUPS = ["antipodal", "two_lawn", "non_antipodal"]
#: How far the grid's P and the sharp P may fall; and the sharp P of labyrinths and their like.
_GRID, _SHARP, _LOOSE = 3e-5, 2e-6, 3e-5


def race(other: Path, name: str, theirs: list[object], ours: list[object]) -> None:
    with ThreadPoolExecutor(2) as pool:
        old, new = pool.map(metered, [command(*theirs), command(*ours)], [other, HERE])
    figures = f"{old[0]:.1f} s in {old[1]:.0f} MB, and now {new[0]:.1f} s in {new[1]:.0f} MB"
    print(f"{name}: {figures}: {old[0] / new[0]:.2f}x", flush=True)


def losses(theirs: Path, ours: Path) -> list[str]:
    before, lines = {key_of(one): one for one in load_results(theirs)}, []
    for new in load_results(ours):
        old = before[key := key_of(new)]
        is_loose = analyze(new).regime in ("labyrinth", "intermediate")
        limits = {"probability": _GRID, "sharp_probability": _LOOSE if is_loose else _SHARP}
        falls = {name: getattr(old, name) - getattr(new, name) for name in limits}
        lines += [f"{key}: {n} fell by {falls[n]:.1e}" for n in limits if falls[n] > limits[n]]
        if (new.certified_bound or 0) > (old.certified_bound or 0):
            lines.append(f"{key}: its bound rose")
    return lines


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="of the other commit")
    parser.add_argument("--seed", type=int, default=0, help="decides the angles")
    parser.add_argument("--angles", type=int, default=10)
    parser.add_argument("--files", type=Path, nargs=2, help="theirs and ours, in place of sweeping")
    parser.add_argument("--commands", nargs="*", default=["analyze", "report", "verify"])
    options = parser.parse_args()
    with scratch() as folder:
        files = [path.resolve() for path in options.files or ()]
        if not files:
            shares = np.arange(options.angles) + np.random.default_rng(options.seed).random()
            theta = angles(*np.round(0.02 + 0.97 * shares / options.angles, 4).tolist())
            jobs = [write_job(folder, name, theta=theta, setups=SETUPS) for name in "ab"]
            race(options.checkout, "sweep", ["sweep", jobs[0]], ["sweep", jobs[1]])
            files = [job.with_suffix(".h5") for job in jobs]
        for name in options.commands:
            lines: list[list[object]] = [
                [name, path, *(["-o", folder / str(n)] if name == "report" else [])]
                for n, path in enumerate(files)
            ]
            race(options.checkout, name, *lines)
        print(*(lost := losses(*files)), f"Losses: {len(lost)}", sep="\n")
    return int(bool(lost))


if __name__ == "__main__":
    sys.exit(main())
