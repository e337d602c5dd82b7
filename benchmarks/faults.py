"""Inflict faults on a sweep at random moments, resume it each time, and check that nothing is lost.

When a campaign finishes, its lawns, outlines and bounds are compared with an undisturbed run's,
and another begins. A limit on the size of files stands in for a full disk.
"""

import argparse
import contextlib
import itertools
import math
import os
import random
import re
import resource
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import h5py
import psutil

from benchmarks.runs import command, scratch, write_job
from hopper_mpi import InputError, load_results
from hopper_mpi.results.lawn import lawn_digest
from hopper_mpi.results.searches import records_of
from hopper_mpi.store.trees import read_tree

JOB = {
    "theta": ["0.29pi", "0.3pi", "0.45pi", "0.55pi", "0.8pi"],
    "setups": ["antipodal", "two_lawn", "non_antipodal"],
    "grid": "tdesign:3162",
    "effort": "quick",
    "sharpen": True,
    "bound": True,
    "checkpoint_every": "0.02s",
    "stall_after": "4s",
}
LOSSES = ("unreadable files", "finished points lost", "campaigns that differ", "failed runs")
#: Faults that end a run, with the statuses that it may then give. None is any status at all.
ENDINGS = {
    "kill": None,
    "one rank killed": None,
    "signal": (75,),
    "frozen rank": (75,),
    "full disk": (1,),
}
#: And those that it must carry on through.
UPSETS = ("closed pipe", "brief freeze")
_SIGNALS = [signal.Signals[f"SIG{name}"] for name in ("USR1", "USR2", "TERM", "INT", "HUP", "XCPU")]
#: A progress line, with the name of its point and the figures that it announces.
_PROGRESS = re.compile(r"^\[\d+/\d+\] (.*?) \(\w+\): (.*)$", re.MULTILINE)
#: The last decimal place of those figures.
_ROUNDING = 1e-7


class Held(NamedTuple):
    """What a file holds for one point. A part that is missing has the worst possible figure."""

    grid_probability: float = -math.inf
    sharp_probability: float = -math.inf
    bound: float = math.inf
    #: The lawn, the searches, the outline and the certificate, to compare bit for bit.
    contents: tuple = ()


def family(pid: int) -> list[int]:
    """A process and its descendants. Ranks may be in process groups of their own."""
    return [pid, *(child.pid for child in psutil.Process(pid).children(recursive=True))]


def stored(path: Path) -> dict[str, Held]:
    if not path.exists():
        return {}
    with h5py.File(path, "r") as file:  # as a program that knows nothing of the journal
        read_tree(file)
    return {
        str(r.key): Held(
            r.grid_probability or -math.inf,
            r.sharp_probability or -math.inf,
            r.certified_bound or math.inf,
            (
                lawn_digest(r),
                sorted(records_of(r)),
                r.outline and r.outline.vertices.tobytes(),
                r.certificate,
            ),
        )
        for r in load_results(path)
    }


def _inflict(fault: str, members: list[int], ranks: list[int], rng: random.Random) -> None:
    victim = rng.choice(ranks)
    with contextlib.suppress(ProcessLookupError):
        if fault == "full disk":
            resource.prlimit(ranks[0], resource.RLIMIT_FSIZE, (rng.randrange(200, 30_000), -1))
        elif fault == "signal":
            os.kill(victim, rng.choice(_SIGNALS))
        elif fault in ("frozen rank", "brief freeze"):
            os.kill(victim, signal.SIGSTOP)
            if fault == "brief freeze":
                time.sleep(rng.uniform(0.01, 0.15))
                os.kill(victim, signal.SIGCONT)
        else:
            for pid in reversed(members) if fault == "kill" else [victim]:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)


def disturbed_run(
    job: Path, rng: random.Random, tally: Counter[str], calm: bool
) -> tuple[int, str]:
    """The status, and what was printed. Faults count only if the sweep was still running."""
    ending = rng.choice(list(ENDINGS))
    count = rng.choice((2, 3)) if "rank" in ending else rng.choice((1, 1, 2))
    upsets = [name for name in UPSETS if rng.random() < 0.6 and (count == 1 or "pipe" not in name)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "stdin": subprocess.DEVNULL}
    with subprocess.Popen(command("sweep", job, "-v", ranks=count), text=True, **pipes) as run:  # type: ignore[call-overload]
        heard = [run.stdout.readline()]
        members = family(run.pid)
        ranks = members[-count:]
        faults = []
        heard += itertools.islice(run.stdout, rng.choice((0, 1, 2, 3)))
        for fault in () if calm else (*upsets, ending):
            time.sleep(rng.uniform(0, 0.12))
            if run.poll() is None:
                run.stdout.close() if fault == "closed pipe" else _inflict(
                    fault, members, ranks, rng
                )
                faults.append(fault)
        heard += [] if run.stdout.closed else run.stdout
        status = run.wait()
        text = "".join(heard)
    tally.update(faults + ["faults"] * len(faults))
    # A fault that strikes a sweep as it exits leaves a finished campaign, whatever the status.
    is_expected = ending in faults and (
        status in (ENDINGS[ending] or [status]) or "Finished" in text or status < 0
    )
    if status and not is_expected:
        tally["failed runs"] += 1
        print(f"Status {status} after {faults} on {count} ranks:\n{text}", file=sys.stderr)
    return status, text


def _announced(text: str) -> Iterator[tuple[str, Held]]:
    """Each point that a sweep's output reported, with its figures less their rounding."""
    for name, figures in _PROGRESS.findall(text):
        said = dict(re.findall(r"(?:^|, )(grid P =|P =|P ≤) ([\d.]+)", figures))
        least = Held(
            grid_probability=float(said.get("grid P =", -math.inf)) - _ROUNDING,
            sharp_probability=float(said.get("P =", -math.inf)) - _ROUNDING,
            bound=float(said.get("P ≤", math.inf)) + _ROUNDING,
        )
        yield name, least


def points_lost(before: dict[str, Held], after: dict[str, Held], text: str) -> int:
    """How often the file is now worse than it was `before`, or than the sweep's `text` said."""
    return sum(
        (new := after.get(name, Held())).grid_probability < old.grid_probability
        or new.sharp_probability < old.sharp_probability
        or new.bound > old.bound
        for name, old in [*before.items(), *_announced(text)]
    )


def torture(folder: Path, faults: int, seed: int, job_keys: dict = JOB) -> Counter[str]:
    rng = random.Random(seed)
    tally = Counter[str]()
    whole, job = (write_job(folder, name, **job_keys) for name in ("whole", "disturbed"))
    subprocess.run(command("sweep", whole), check=True, stdout=subprocess.DEVNULL)
    expected = stored(whole.with_suffix(".h5"))
    output = job.with_suffix(".h5")
    before = dict[str, Held]()
    while not tally["failed runs"]:
        status, text = disturbed_run(job, rng, tally, calm=tally["faults"] >= faults)
        try:
            after = stored(output)
        except (OSError, InputError):
            tally["unreadable files"] += 1
            break
        tally["finished points lost"] += points_lost(before, after, text)
        before = after
        if status == 0:
            tally["campaigns"] += 1
            tally["campaigns that differ"] += after != expected
            if tally["faults"] >= faults:
                break
            output.unlink()
            before = {}
    return tally


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with scratch() as folder:
        tally = torture(folder, options.faults, options.seed)
    for name in ("faults", *ENDINGS, *UPSETS, "campaigns", *LOSSES):
        print(f"{name}: {tally[name]}")
    return int(any(tally[name] for name in LOSSES))


if __name__ == "__main__":
    sys.exit(main())
