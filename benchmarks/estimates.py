"""`plan`'s estimates against real sweeps. About 2 minutes."""

import re
import subprocess
from typing import Any

from benchmarks.runs import angles, command, scratch, sweep, warm_up, write_job
from hopper_mpi.support.spelling import parse_duration
from hopper_mpi.support.tables import format_table

SETUPS = ["antipodal", "two_lawn", "non_antipodal"]
JOBS: dict[str, tuple[int, dict[str, Any]]] = {
    "9 points, quick": (2, {"theta": angles(0.29, 0.45, 0.8), "setups": SETUPS, "effort": "quick"}),
    "0.29pi": (1, {"theta": angles(0.29)}),
    "0.47pi": (2, {"theta": angles(0.47)}),
    "0.1pi, three setups": (2, {"theta": angles(0.1), "setups": SETUPS}),
    "0.9pi to 0.96pi": (2, {"theta": angles(0.9, 0.92, 0.94, 0.96)}),
    "0.6pi, deep, tdesign:8130": (1, {"theta": "0.6pi", "grid": "tdesign:8130", "effort": "deep"}),
    "200 tiny points": (
        1,
        {"theta": {"start": "0.3pi", "stop": "0.698pi", "step": "0.002pi"}}
        | {"grid": "healpix:8", "effort": "quick"},
    ),
    "0.995pi, healpix:512": (2, {"theta": "0.995pi", "grid": "healpix:512"}),
}


def main() -> None:
    warm_up()
    rows = []
    for name, (ranks, keys) in JOBS.items():
        with scratch() as folder:
            line = command(
                "plan", write_job(folder, sharpen=False, bound=False, **keys), "--ranks", ranks
            )
            plan = subprocess.check_output(line, text=True)
        ((time, megabytes),) = re.findall(r"(?s)time: (.*?) from.*memory: (\d+) MB", plan)
        run = sweep(ranks, **keys)
        seconds = parse_duration(time, bare_minutes=False)
        rows.append(
            {"job": name, "ranks": ranks, "seconds": round(run.seconds, 1)}
            | {"time, planned / real": round(seconds / run.seconds, 2), "MB": round(run.megabytes)}
            | {"memory, planned / real": round(int(megabytes) / run.megabytes, 2)}
        )
    print(format_table(rows))


if __name__ == "__main__":
    main()
