"""This code against another checkout: a sweep at freshly drawn angles, and looking at its file.

The two run side by side, on a core each, so that they meet the same load. A job's sweeps, and
`verify`, take turns, and have 2 ranks where they can use them.
"""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.runs import angles, command, metered, scratch, write_job
from hopper_mpi import analyze, load_results
from hopper_mpi.analysis.regimes import Regime

HERE = Path(__file__).parent.parent
SETUPS = ["antipodal", "two_lawn", "non_antipodal"]
#: How far the grid's P may fall.
_GRID = 3e-5
#: How far an outline's P may fall.
_SHARP = 2e-6
#: The same in labyrinths and intermediate shapes, which differ more from seed to seed.
_LOOSE = 3e-5


def race(
    other: Path, name: str, lines: list[list[object]], ranks: tuple[int, int] = (1, 1)
) -> None:
    commands = [command(*line, ranks=count) for line, count in zip(lines, ranks, strict=True)]
    with ThreadPoolExecutor(2 // max(ranks)) as pool:
        old, new = pool.map(metered, commands, [other, HERE])
    figures = f"{old[0]:.1f} s in {old[1]:.0f} MB, and now {new[0]:.1f} s in {new[1]:.0f} MB"
    print(f"{name}: {figures}: {old[0] / new[0]:.2f}x", flush=True)


def losses(theirs: Path, ours: Path) -> list[str]:
    before = {str(one.problem): one for one in load_results(theirs)}
    lines = []
    loose_falls = []
    for new in load_results(ours):
        if not (old := before.get(key := str(new.problem))):
            continue  # a survey of transitions added it
        is_loose = analyze(new).regime in (Regime.LABYRINTH, Regime.INTERMEDIATE)
        limits = {"grid_probability": _GRID, "sharp_probability": _LOOSE if is_loose else _SHARP}
        falls = {
            name: getattr(old, name) - (getattr(new, name) or getattr(old, name)) for name in limits
        }
        loose_falls += [list(falls.values())] * is_loose
        lines += [f"{key}: {n} fell by {falls[n]:.1e}" for n in limits if falls[n] > limits[n]]
        if (new.certified_bound or 0) > (old.certified_bound or 0):
            lines.append(f"{key}: its bound rose")
    means = zip(("grid", "sharp"), np.mean(loose_falls or [[0, 0]], axis=0), strict=True)
    return lines + [f"Loose shapes' mean {name} P fell by {x:.1e}" for name, x in means if x > 0]


def _race_draw(options: argparse.Namespace, folder: Path, drawn: list[float]) -> list[Path]:
    """Sweep these θ/π in both checkouts, and return the two results files."""

    def swept(name: str, multiples: list[float], **keys: object) -> list[Path]:
        keys |= {"theta": angles(*multiples), "setups": SETUPS}
        ours = keys | ({"grid": "none"} if options.outlines else {})
        jobs = [write_job(folder, "a", **keys), write_job(folder, "b", **ours)]
        race(options.checkout, name, [["sweep", job] for job in jobs])
        return [job.with_suffix(".h5") for job in jobs]

    files = swept("sweep", drawn, bound=not (options.outlines or options.transitions))
    for low in drawn if options.transitions else ():
        gap = [low, round(low + 0.01, 4)]
        swept(f"the ends of the gap above {low}pi", gap, bound=False)
        swept(f"the gap above {low}pi", gap, bound=False, transitions=True)
    return files


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="of the other commit")
    parser.add_argument("--seed", type=int, default=0, help="decides the angles")
    parser.add_argument("--angles", type=int, default=10)
    parser.add_argument("--files", type=Path, nargs=2, help="theirs and ours, in place of sweeping")
    parser.add_argument("--job", type=Path, help="to sweep in place of a draw, into any --files")
    parser.add_argument(
        "--outlines", action="store_true", help="no bounds in the draw, and for ours no grid"
    )
    parser.add_argument(
        "--transitions", action="store_true", help="then time the gap above each drawn angle"
    )
    parser.add_argument("--commands", nargs="*", default=["analyze", "report", "verify"])
    options = parser.parse_args()
    with scratch() as folder:
        files = [path.resolve() for path in options.files or ()]
        if options.job:
            files = files or [folder / "a.h5", folder / "b.h5"]
            lines: list[list[object]] = [["sweep", options.job.resolve(), "-o", to] for to in files]
            race(options.checkout, "sweep", lines, (2, 2))
        elif not files:
            shares = np.arange(options.angles) + np.random.default_rng(options.seed).random()
            drawn = np.round(0.02 + 0.97 * shares / options.angles, 4).tolist()
            files = _race_draw(options, folder, drawn)
        for name in options.commands:
            lines = [
                [name, path, *(["-o", folder / str(n)] if name == "report" else [])]
                for n, path in enumerate(files)
            ]
            race(options.checkout, name, lines, (1, 2 if name == "verify" else 1))
        print(*(lost := losses(*files)), f"Losses: {len(lost)}", sep="\n")
    return int(bool(lost))


if __name__ == "__main__":
    sys.exit(main())
