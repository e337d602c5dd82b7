"""Real sweeps, in processes of their own."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from oracles import read_plainly

from benchmarks.faults import family
from benchmarks.runs import command, write_job
from hopper_mpi import load_results, optimise
from hopper_mpi.jobs.job import make_settings
from hopper_mpi.runtime.mpi.launch import mpiexec
from hopper_mpi.solving.search import Search
from hopper_mpi.store.workspace import pack
from hopper_mpi.support.team import Team

SETUPS = ["antipodal", "two_lawn", "non_antipodal"]
SMALL = {"theta": ["0.3pi", "0.32pi", "0.7pi"], "setups": SETUPS, "grid": "healpix:12"}
#: Most tests are of the search and the runtime, so their jobs make no brackets unless they say so.
BARE = {"sharpen": False, "bound": False}
SMALL |= {"effort": "quick"} | BARE
#: One point that takes a few seconds, so that it can be interrupted.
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
    """The command line of a script in tests/programs."""
    script = Path(__file__).parent / "programs" / f"{name}.py"
    launcher = [mpiexec(), "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, str(script), *map(str, arguments)]


@contextlib.contextmanager
def running(job, ranks=1, prelude=None, env=None, launcher=()):
    """`prelude` is Python that every rank runs first, to arrange a fault.

    In place of a job to sweep, a tuple gives any command's words.
    """
    line = command(*job if isinstance(job, tuple) else ("sweep", job, "-v"), ranks=ranks)
    line[1:1] = launcher
    if prelude:
        code = f"{prelude}\nimport sys\nfrom hopper_mpi.cli.main import main\nsys.exit(main())"
        at = line.index(sys.executable)
        line[at + 1 : at + 3] = ["-c", code]
    with started(line, env) as process:
        yield process


@contextlib.contextmanager
def started(line, env=None):
    """A process with all of its output in one pipe. It is killed if it outlives the block."""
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
    """`optimise`, with only the grid's lawn."""
    return optimise(*arguments, **BARE | keys)


def bare_search(problem, grid, effort="quick", seed=1, **settings):
    """A search for the grid's lawn alone, with none of the checks that `optimise` makes."""
    return Search(problem, grid, make_settings(effort, **settings), seed, outline_effort=None)


class Recorder(Team):
    """A lone rank that saves a checkpoint at every pause."""

    def __init__(self):
        self.saved = []

    def pause(self, snapshot, progress):
        self.saved.append(pack(snapshot()))
