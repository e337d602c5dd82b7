"""These helpers run real sweeps, in processes of their own."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

from oracles import read_plainly
from programs.scripts import run_command

from benchmarks.faults import family
from benchmarks.runs import command, write_job
from hopper_mpi import load_results, optimise
from hopper_mpi.jobs.job import make_settings
from hopper_mpi.runtime.mpi.launch import mpiexec
from hopper_mpi.solving.search import Search
from hopper_mpi.store.workspace import pack
from hopper_mpi.support.team import Team

PROGRAMS = Path(__file__).parent / "programs"
SETUPS = ["antipodal", "two_lawn", "non_antipodal"]
SMALL = {"theta": ["0.3pi", "0.32pi", "0.7pi"], "setups": SETUPS, "grid": "healpix:12"}
#: Most tests are of the search and the runtime, so their jobs make no brackets unless they say so.
BARE = {"sharpen": False, "bound": False}
SMALL |= {"effort": "quick"} | BARE
#: This one point takes a few seconds, so that it can be interrupted.
SLOW = {"theta": "0.45pi", "grid": "healpix:16", "effort": "quick", "sweeps": 6000}
SLOW |= {"checkpoint_every": "0.1s"} | BARE


def small_job(folder, name="job", **keys):
    return write_job(folder, name, **SMALL | keys)


def slow_job(folder, name="job", **keys):
    return write_job(folder, name, **SLOW | keys)


def output(job):
    return job.with_suffix(".h5")


def checkpoints(job):
    return list(job.with_suffix(".h5.work").glob("checkpoints/*.npz"))


def lawns_of(job):
    return {key: (p, lawns.tobytes()) for key, (p, lawns, _) in read_plainly(output(job)).items()}


def brackets_of(job):
    return {
        str(r.key): (
            r.sharp_probability,
            r.outline and r.outline.vertices.tobytes(),
            r.certificate,
        )
        for r in load_results(output(job))
    }


def program(name, *arguments, ranks=1):
    """Return the command line of a script in tests/programs."""
    script = PROGRAMS / f"{name}.py"
    launcher = [mpiexec(), "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, str(script), *map(str, arguments)]


def calling(*functions, ranks=1):
    """Return the command line of a process that calls these functions of tests/programs in turn.

    Give a function its arguments with `partial`. They travel as JSON, and paths arrive as strings.
    """
    calls = [
        (
            call.func.__module__.removeprefix("programs."),
            call.func.__name__,
            call.args,
            call.keywords,
        )
        for call in map(partial, functions)
    ]
    return program("call", json.dumps(calls, default=os.fspath), ranks=ranks)


@contextlib.contextmanager
def running(job, ranks=1, patches=(), env=None, launcher=()):
    """Start a sweep of `job`, or any other command if `job` is a tuple of its words.

    Every rank first calls the `patches`, which are functions as `calling` takes them.
    """
    words = job if isinstance(job, tuple) else ("sweep", job, "-v")
    if patches:
        line = [*calling(*patches, run_command, ranks=ranks), *map(str, words)]
    else:
        line = command(*words, ranks=ranks)
    line[1:1] = launcher
    with started(line, env) as process:
        yield process


@contextlib.contextmanager
def started(line, env=None):
    """Start a process with all of its output in one pipe. Kill it if it outlives the block."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "stdin": subprocess.DEVNULL}
    with subprocess.Popen(
        line, text=True, errors="replace", env=os.environ | (env or {}), **pipes
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                kill(process)


def run(line, status=0, env=None):
    done = subprocess.run(
        line, capture_output=True, text=True, timeout=240, env=os.environ | (env or {})
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def kill(process):
    for pid in reversed(family(process.pid)):
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    process.wait()


def finish(process, status=0):
    text = process.communicate(timeout=240)[0]
    assert process.returncode == status, text
    return text


def sweep(job, ranks=1, status=0, **options):
    with running(job, ranks, **options) as process:
        return finish(process, status)


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def searched(*arguments, **keys):
    """Call `optimise` for the grid's lawn alone."""
    return optimise(*arguments, **BARE | keys)


def bare_search(problem, grid, effort="quick", seed=1, **settings):
    """Return a search for the grid's lawn alone, with none of the checks of `optimise`."""
    return Search(problem, grid, make_settings(effort, **settings), seed, outline_effort=None)


class Recorder(Team):
    """This team is a lone rank that saves a checkpoint at every pause."""

    def __init__(self):
        self.saved = []

    def pause(self, snapshot, progress):
        self.saved.append(pack(snapshot()))
