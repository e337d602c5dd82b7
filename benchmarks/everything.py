"""Time every command and public function, small and large, beside another checkout's.

    python -m benchmarks.everything CHECKOUT --large THEIRS.h5 OURS.h5

The two run side by side, on a core each, so that they meet the same load. The large files are each
checkout's own results of `jobs/full.yaml`. Without them, a sweep of 30 points stands in.
It takes about six minutes.
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar

from benchmarks.runs import command, metered, scratch
from hopper_mpi.support.tables import format_table

HERE = Path(__file__).parent.parent
T = TypeVar("T")
_QUICK = "--grid healpix:50 --effort quick"
_BARE = "--theta 0.9pi --effort quick --no-sharpen --no-bound"
_ONE_POINT = "--setup antipodal --theta"
_THIRTY_SEEDS = ",".join(map(str, range(1, 31)))
#: In order, since later ones read what earlier ones wrote. `@` is a scratch folder.
_COMMANDS = {
    "init": "init @/examples",
    "plan, small": "plan jobs/quick.yaml -o @/none.h5",
    "plan, large": "plan jobs/full.yaml -o @/none.h5",
    "sweep, 3 points": f"sweep --theta 0.29pi:0.31pi:0.01pi {_QUICK} -o @/small.h5",
    "sweep, 30 points": f"sweep --theta 0.11pi:0.4pi:0.01pi {_QUICK} -o @/large.h5",
    "sweep, 3 seeds": f"sweep --theta 0.3pi --seed 1,2,3 {_QUICK} -o @/seeds-3.h5",
    "sweep, 30 seeds": f"sweep --theta 0.3pi --seed {_THIRTY_SEEDS} {_QUICK} -o @/seeds-30.h5",
    "sweep, 30,000 sites": f"sweep {_BARE} --grid healpix:50 -o @/bare-small.h5",
    "sweep, 300,000 sites": f"sweep {_BARE} --grid healpix:159 -o @/bare-large.h5",
    "sharpen, small": "sharpen @/bare-small.h5 --effort quick",
    "sharpen, large": "sharpen @/bare-large.h5 --effort normal",
    "bound, small": "bound --theta 0.29pi --effort quick",
    "bound, large": "bound --theta 0.2pi:0.4pi:0.02pi",
    "local-model": "local-model --effort quick -o @/model.json",
    "study": "study planar-stripes -o @/study",
    "verify, small": "verify @/small.h5",
    "verify, large": "verify @/large.h5",
}
#: Each runs on the small file and on the large one.
_ON_FILES = {
    "status": "status FILE",
    "analyze": "analyze FILE",
    "merge": "merge FILE -o @/merged-SIZE.h5",
    "export": f"export FILE {_ONE_POINT} 0.29pi -o @/lawn-SIZE.geojson",
    "import": "import @/lawn-SIZE.geojson -o @/imported-SIZE.h5",
    "report": "report FILE -o @/report-SIZE",
}


def side_by_side(job: Callable[[int], T]) -> list[T]:
    """The job's outcome for the other checkout, which is 0, and for this one."""
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(job, (0, 1)))


def on_a_core(side: int, line: list[str]) -> list[str]:
    cores = sorted(os.sched_getaffinity(0))
    return ["taskset", "-c", str(cores[side % len(cores)]), *line]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="of the other commit")
    parser.add_argument("--large", type=Path, nargs=2, help="their results file, and ours")
    options = parser.parse_args()
    checkouts = [options.checkout, HERE]
    rows: list[tuple[str, float, float, int | None, int | None]] = []
    with scratch() as theirs, scratch() as ours:
        folders = [theirs, ours]
        files = {size: [folder / f"{size}.h5" for folder in folders] for size in ("small", "large")}
        files["large"] = [path.resolve() for path in options.large or files["large"]]

        def run(text: str, size: str, side: int) -> tuple[float, float]:
            words = text.replace("SIZE", size).replace("@", str(folders[side])).split()
            line = command(*(files[size][side] if word == "FILE" else word for word in words))
            return metered(on_a_core(side, line), checkouts[side])

        def calls(side: int) -> dict[str, float]:
            script = (HERE / "benchmarks" / "calls.py").read_text()  # -c imports from the checkout
            line = [sys.executable, "-c", script, *(str(files[size][side]) for size in files)]
            output = subprocess.check_output(on_a_core(side, line), cwd=checkouts[side])
            return json.loads(output.splitlines()[-1])

        side_by_side(partial(run, "sweep jobs/quick.yaml -o @/warm.h5", "small"))
        cases = [(name, text, "small") for name, text in _COMMANDS.items()]
        cases += [
            (f"{name}, {size}", _ON_FILES[name], size) for name in _ON_FILES for size in files
        ]
        for name, text, size in cases:
            (before, before_mb), (now, now_mb) = side_by_side(partial(run, text, size))
            rows.append((name, before, now, round(before_mb), round(now_mb)))
        old, new = side_by_side(calls)
        rows += [(f"hop.{name}", old[name], new[name], None, None) for name in sorted(new)]
    table = [
        {"what": name, "their s": round(before, 3), "our s": round(now, 3)}
        | {"times as fast": round(before / now, 2), "their MB": before_mb, "our MB": now_mb}
        for name, before, now, before_mb, now_mb in rows
    ]
    print(format_table(table))


if __name__ == "__main__":
    main()
