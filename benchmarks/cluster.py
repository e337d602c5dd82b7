"""`plan`'s model of many ranks: checked by counted work on 4 and 16, and carried to 1,000.

The model follows the master's queue, and shares out each part of a task as far as it divides. It
leaves out the network and the file system.
"""

import argparse
import os
import re
import subprocess
from pathlib import Path

from benchmarks.runs import command, scratch, warm_up, write_job
from hopper_mpi.jobs.checks import check_job
from hopper_mpi.jobs.job import Job, load_job
from hopper_mpi.jobs.starts import StartingLawns
from hopper_mpi.runtime.forecast import forecast, measure_speed
from hopper_mpi.runtime.planning import make_plan
from hopper_mpi.stages.stage import Task
from hopper_mpi.support.tables import Row, format_table

BARE = {"sharpen": False, "bound": False}
#: Anneals with no bracket; a labyrinth's chains and its outline; and a search of jobs/near_pi.yaml.
CHECKED: dict[str, Row] = {
    "deep anneals": {"theta": "0.44pi", "setups": "two_lawn", "effort": "deep"} | BARE,
    "a labyrinth": {"theta": "0.49pi", "bound": False},
    "stripes": {"theta": "0.985pi", "grid": "healpix:159", "effort": "deep", "bound": False},
}
HARD = {"theta": "0.43pi, 0.44pi, 0.45pi", "setups": "two_lawn", "effort": "deep"}
LARGE = {
    "theta": "0.02pi:0.99pi:0.001pi",
    "setups": "antipodal, two_lawn, non_antipodal",
    "effort": "deep",
}
JOBS = Path(__file__).parent.parent / "jobs"


def tasks_of(job: Job) -> list[Task]:
    every = make_plan(job, check_job(job)[0], StartingLawns()).tasks
    return [task for task in every if not task.is_spare]


def counted_clock(keys: Row, ranks: int) -> float:
    with scratch() as folder:
        line = command("sweep", write_job(folder, **keys), ranks=ranks)
        line[line.index("hopper_mpi")] = "benchmarks.counting"
        printed = subprocess.check_output(line, text=True)
    return max(map(float, re.findall(r"clock (\S+)", printed)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", nargs="*", choices=CHECKED, default=list(CHECKED))
    names = parser.parse_args().jobs
    if hasattr(os, "sched_setaffinity"):  # so that one rank and many meet the same load
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    warm_up()
    rows = list[Row]()
    for name in names:
        keys = CHECKED[name]
        tasks = tasks_of(load_job(None, keys))
        alone = counted_clock(keys, 1)
        for ranks in (4, 16):
            modelled = forecast(tasks, 1).working / forecast(tasks, ranks).working / ranks
            counted = alone / counted_clock(keys, ranks) / ranks
            row: Row = {"job": name, "ranks": ranks}
            rows.append(row | {"model": f"{modelled:.0%}", "counted": f"{counted:.0%}"})
    print(format_table(rows), flush=True)
    cases = [
        ("full.yaml", load_job(JOBS / "full.yaml"), (16, 128)),
        ("near_pi.yaml", load_job(JOBS / "near_pi.yaml"), (128,)),
        ("3 hard points, deep", load_job(None, HARD), (12, 48, 192)),
        ("the same with 100 seeds", load_job(None, HARD | {"seed": list(range(100))}), (192,)),
        ("971 angles, deep", load_job(None, LARGE), (128, 1000)),
    ]
    speed = measure_speed()
    rows = []
    for name, job, counts in cases:
        tasks = tasks_of(job)
        alone = speed * forecast(tasks, 1).whole
        for ranks in counts:
            seconds = speed * forecast(tasks, ranks).whole
            row = {"job": name, "ranks": ranks, "seconds": round(seconds)}
            rows.append(row | {"efficiency": f"{alone / ranks / seconds:.0%}"})
    print(format_table(rows))


if __name__ == "__main__":
    main()
