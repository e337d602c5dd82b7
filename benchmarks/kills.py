"""Kill a multi-rank sweep at random moments, resume it each time, and check that nothing is lost.

When a campaign finishes, its lawns are compared with an uninterrupted run's, and another begins.
"""

import argparse
import contextlib
import itertools
import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import h5py
import psutil

from benchmarks.runs import command, scratch, write_job
from hopper_mpi import InputError, load_results
from hopper_mpi.store.reader import read_tree
from hopper_mpi.store.result import Key, key_of

JOB = {
    "theta": ["0.29pi", "0.3pi", "0.45pi", "0.55pi", "0.8pi"],
    "setups": ["antipodal", "two_lawn", "non_antipodal"],
    "grid": "tdesign:8130",
    "effort": "quick",
    "checkpoint_every": "0.02s",
}
FAULTS = ("unreadable files", "finished points lost", "campaigns that differ", "failed runs")


def family(pid: int) -> list[int]:
    """A process and its descendants. Ranks may be in process groups of their own."""
    return [pid, *(child.pid for child in psutil.Process(pid).children(recursive=True))]


def stored(path: Path) -> dict[Key, tuple[float, bytes]]:
    if not path.exists():
        return {}
    with h5py.File(path, "r") as file:  # as a program that knows nothing of the journal
        read_tree(file)
    return {key_of(r): (r.probability, r.lawns.tobytes()) for r in load_results(path)}


def run_and_kill(job: Path, ranks: int, lines: int, delay: float) -> tuple[int | None, list[str]]:
    """Kill every process `delay` after so many lines. The status if it ended first; its output."""
    line = command("sweep", job, ranks=ranks)
    with subprocess.Popen(line, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as run:
        assert run.stdout
        first, members = run.stdout.readline(), family(run.pid)
        heard = [first, *itertools.islice(run.stdout, lines - 1)]
        try:
            status = run.wait(delay)
        except subprocess.TimeoutExpired:
            status = None
            for pid in reversed(members):
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
        return status, [*heard, *run.stdout]


def torture(folder: Path, kills: int, seed: int, job_keys: dict = JOB) -> Counter[str]:
    rng, tally = random.Random(seed), Counter[str]()
    whole, job = (write_job(folder, name, **job_keys) for name in ("whole", "killed"))
    start = time.monotonic()
    subprocess.run(command("sweep", whole), check=True, stdout=subprocess.DEVNULL)
    span, expected = time.monotonic() - start, stored(whole.with_suffix(".h5"))
    output = job.with_suffix(".h5")
    before: dict[Key, tuple[float, bytes]] = {}
    while True:
        delay = rng.uniform(0, span / 10) if tally["kills"] < kills else 600
        # After the first line a run is loading or resuming. Each further line is a finished task.
        status, lines = run_and_kill(job, rng.choice((2, 3)), rng.choice((1, 2, 2, 3)), delay)
        tally["kills"] += status is None
        tally["failed runs"] += bool(status)
        try:
            after = stored(output)
        except (OSError, InputError):
            tally["unreadable files"] += 1
            return tally
        announced = {
            line.partition("] ")[2].partition(": P =")[0] for line in lines if "P =" in line
        }
        announced = {name.removesuffix(" (second pass)") for name in announced}
        tally["finished points lost"] += len(announced - set(map(str, after)))
        tally["finished points lost"] += sum(after.get(k, (0,))[0] < before[k][0] for k in before)
        before = after
        if status is not None:
            tally["campaigns"] += 1
            tally["campaigns that differ"] += after != expected
            if tally["kills"] >= kills or status:
                return tally
            output.unlink()
            before = {}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with scratch() as folder:
        tally = torture(folder, options.kills, options.seed)
    for name in ("kills", "campaigns", *FAULTS):
        print(f"{name}: {tally[name]}")
    return int(any(tally[name] for name in FAULTS))


if __name__ == "__main__":
    sys.exit(main())
