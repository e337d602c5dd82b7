"""`plan`'s model of many ranks: checked by counted work on 2 to 16, and carried to 1,000.

Ladders take tasks longest first, and a ladder's ranks repeat or wait out a share of each. The
master stores every result. The network, the file system and waits between stages are left out.
"""

import re
import subprocess
from pathlib import Path

from benchmarks.runs import command, scratch, warm_up, write_job
from hopper_mpi.jobs.checks import check_job
from hopper_mpi.jobs.job import Job, load_job
from hopper_mpi.jobs.starts import StartingLawns
from hopper_mpi.runtime.estimate import wall_seconds, wall_work
from hopper_mpi.runtime.layout import layout_for
from hopper_mpi.runtime.planning import make_plan
from hopper_mpi.search.trial import measure_speed
from hopper_mpi.stages.tasks import Task
from hopper_mpi.support.tables import Row, format_table

CHECKED = {"theta": {"start": "0.3pi", "stop": "0.8pi", "num": 8}, "grid": "tdesign:13044"}
CHECKED |= {"second_pass": "false", "sharpen": "false", "bound": "false", "measure": "false"}
FULL = Path(__file__).parent.parent / "jobs" / "full.yaml"
#: A campaign that suits 1,000 ranks.
LARGE = {"theta": {"start": "0.02pi", "stop": "0.99pi", "step": "0.001pi"}, "effort": "deep"}
LARGE |= {"setups": ["antipodal", "two_lawn", "non_antipodal"]}  # type: ignore[dict-item]


def tasks_of(job: Job) -> tuple[list[Task], list[float]]:
    every = make_plan(job, check_job(job)[0], StartingLawns()).tasks
    tasks = [task for task in every if not task.is_spare]
    return tasks, [task.work for task in tasks]


def counted_clock(folder: Path, ranks: int) -> float:
    line = command("sweep", write_job(folder, f"on-{ranks}", **CHECKED), ranks=ranks)
    line[line.index("hopper_mpi")] = "benchmarks.counting"
    return max(map(float, re.findall(r"clock (\S+)", subprocess.check_output(line, text=True))))


def main() -> None:
    warm_up()
    with scratch() as folder:
        job, rows = load_job(write_job(folder, **CHECKED)), list[Row]()
        (tasks, works), alone = tasks_of(job), counted_clock(folder, 1)
        for ranks in (2, 4, 8, 16):
            layout = layout_for(job, tasks, ranks)
            modelled = sum(works) / wall_work(works, layout, job.settings.rungs) / ranks
            counted = alone / counted_clock(folder, ranks) / ranks
            rows.append(
                {
                    "ranks": ranks,
                    "ladders": len(layout),
                    "model": f"{modelled:.0%}",
                    "counted": f"{counted:.0%}",
                }
            )
        print(format_table(rows), flush=True)
        jobs = {
            "full.yaml": load_job(FULL),
            "971 angles, deep": load_job(write_job(folder, **LARGE)),
        }
    speed, rows = measure_speed(), []
    for name, job in jobs.items():
        tasks, works = tasks_of(job)
        for ranks in (16, 128, 1000):
            layout = layout_for(job, tasks, ranks)
            seconds = wall_seconds(works, layout, job.settings.rungs, speed)
            row: Row = {
                "job": name,
                "ranks": ranks,
                "ladders": len(layout),
                "seconds": round(seconds),
            }
            rows.append(row | {"efficiency": f"{speed * sum(works) / ranks / seconds:.0%}"})
    print(format_table(rows))


if __name__ == "__main__":
    main()
