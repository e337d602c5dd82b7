"""`plan`'s model of many ranks: checked by counted work on 2 to 16, and carried to 1,000.

The model follows the master's queue, and shares out each part of a task as far as it divides. It
leaves out the network and the file system.
"""

import re
import subprocess
from pathlib import Path

from benchmarks.runs import command, scratch, warm_up, write_job
from hopper_mpi.jobs.checks import check_job
from hopper_mpi.jobs.job import Job, load_job
from hopper_mpi.jobs.starts import StartingLawns
from hopper_mpi.runtime.forecast import forecast
from hopper_mpi.runtime.planning import make_plan
from hopper_mpi.search.trial import measure_speed
from hopper_mpi.stages.stage import Task
from hopper_mpi.support.tables import Row, format_table

BARE = {"sharpen": False, "bound": False}
CHECKED = {"theta": ["0.44pi", "0.55pi"], "grid": "tdesign:13044"} | BARE
HARD = {"theta": "0.43pi, 0.44pi, 0.45pi", "setups": "two_lawn", "effort": "deep"}
LARGE = {
    "theta": "0.02pi:0.99pi:0.001pi",
    "setups": "antipodal, two_lawn, non_antipodal",
    "effort": "deep",
}
FULL = Path(__file__).parent.parent / "jobs" / "full.yaml"


def tasks_of(job: Job) -> list[Task]:
    every = make_plan(job, check_job(job)[0], StartingLawns()).tasks
    return [task for task in every if not task.is_spare]


def counted_clock(folder: Path, ranks: int) -> float:
    line = command("sweep", write_job(folder, f"on-{ranks}", **CHECKED), ranks=ranks)
    line[line.index("hopper_mpi")] = "benchmarks.counting"
    return max(map(float, re.findall(r"clock (\S+)", subprocess.check_output(line, text=True))))


def main() -> None:
    warm_up()
    with scratch() as folder:
        tasks = tasks_of(load_job(None, CHECKED))
        alone = counted_clock(folder, 1)
        rows = list[Row]()
        for ranks in (2, 4, 8, 16):
            modelled = forecast(tasks, 1).working / forecast(tasks, ranks).working
            counted = alone / counted_clock(folder, ranks)
            rows.append(
                {
                    "ranks": ranks,
                    "model": f"{modelled / ranks:.0%}",
                    "counted": f"{counted / ranks:.0%}",
                }
            )
    print(format_table(rows), flush=True)
    cases = [
        ("full.yaml", load_job(FULL), (16, 128)),
        ("3 hard points, deep", load_job(None, HARD), (12, 48, 192)),
        ("their searches alone", load_job(None, HARD | BARE), (12, 48, 192)),
        ("971 angles, deep", load_job(None, LARGE), (128, 1000)),
    ]
    speed = measure_speed()
    rows = []
    for name, job, counts in cases:
        tasks = tasks_of(job)
        alone = speed * forecast(tasks, 1).whole
        for ranks in counts:
            seconds = speed * forecast(tasks, ranks).whole
            row: Row = {"job": name, "ranks": ranks, "seconds": round(seconds)}
            rows.append(row | {"efficiency": f"{alone / ranks / seconds:.0%}"})
    print(format_table(rows))


if __name__ == "__main__":
    main()
