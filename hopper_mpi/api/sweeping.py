"""Running a job, for the function `sweep` and the commands that work on a results file.

A campaign is all the work for one results file, and a sweep here is one run of it, not a Monte
Carlo sweep. This file imports little, so that signals are caught from the start.

A job says what to compute, and `stopper` collects requests to stop, such as signals and deadlines.
A launcher is mpiexec or srun.
"""

import contextlib
import hashlib
import operator
import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hopper_mpi.runtime.mpi.launcher import launched
from hopper_mpi.runtime.mpi.stopping import Stopper
from hopper_mpi.runtime.progress import open_display
from hopper_mpi.runtime.relay import run_on_new_ranks
from hopper_mpi.runtime.session import run_campaign
from hopper_mpi.support.errors import InputError, check_platform
from hopper_mpi.support.files import user_path
from hopper_mpi.support.spelling import plain_value

if TYPE_CHECKING:
    from hopper_mpi.api.results import Results
    from hopper_mpi.jobs.job import Job
    from hopper_mpi.runtime.sweep import Ending

#: The ways to show progress. "auto" gives a bar on a terminal or in a notebook, and else lines.
STYLES = ("auto", "bar", "plain")
#: The most ranks that `sweep` will start on this machine, which guards against a mistyped count.
_MOST_RANKS = 1024


def _spelled(value: Any) -> str:
    """Return text for an argument, which is the same on every rank that was given the same.

    The ranks compare digests of this text, to check that all were asked for one job.
    """
    if isinstance(value, Mapping):
        return repr(sorted((str(name), _spelled(item)) for name, item in value.items()))
    if isinstance(value, list):
        return repr(sorted(map(_spelled, value)))
    if hasattr(value, "points"):  # a Grid
        return hashlib.sha256(value.points).hexdigest()
    return os.path.expandvars(str(value))


def run(
    load: Callable[[], "Job"],
    request: Mapping[str, Any],
    stopper: Stopper,
    style: str,
    verbose: bool,
    ranks: int = 1,
) -> "Ending":
    """Run the job that `load()` returns, and return how it ended.

    It runs on the ranks that a launcher started. With no launcher, it runs in this process if
    `ranks` is 1, and otherwise on `ranks` new ones. `request` holds the arguments from which `load`
    makes the job, so that the ranks can check that they agree. `style` is one of `STYLES`. It sets
    how progress is shown, and `verbose` adds a line for each task.
    """
    if ranks == 1 or launched() != 1:
        digest = hashlib.sha256(ascii((Path.cwd(), _spelled(request))).encode()).hexdigest()
        return run_campaign(load, partial(open_display, style, verbose), stopper, digest)

    job = load()
    with contextlib.closing(open_display(style, verbose)) as display:
        return run_on_new_ranks(job, ranks, display, stopper)


def _count(ranks: Any) -> int:
    """Return `ranks` as an int, if it is a whole number from 1 to `_MOST_RANKS`."""
    with contextlib.suppress(TypeError):
        if 1 <= operator.index(ranks) <= _MOST_RANKS:
            return int(ranks)
    raise InputError(f"ranks must be a whole number from 1 to {_MOST_RANKS}, not {ranks!r}.")


def sweep(
    job: str | os.PathLike[str] | None = None,
    *,
    ranks: int | None = None,
    progress: str = "auto",
    verbose: bool = False,
    **keys: Any,
) -> "Results":
    """Run or resume a campaign, and return its results, with any that `transitions` added.

    `job` is a job file. `keys` are job keys (docs/jobs.md), which override it. Angles are radians,
    or text such as "0.29pi". `ranks` is the number of local MPI ranks to start. In a script that
    mpiexec or srun started, those ranks are used instead, and every one returns. An interrupt
    saves, and then raises KeyboardInterrupt. `progress` is "auto", "bar" or "plain", and `verbose`
    lists each task. With `job=None`, the keys alone give the job. `ranks=None` means 1. The key
    `transitions` adds results near the angles at which the best shape changes.

    >>> import hopper_mpi as hop
    >>> hop.sweep(theta=["0.29pi", "pi/3"], effort="quick", output="run.h5")  # doctest: +SKIP
    """
    check_platform()

    if progress not in STYLES:
        raise InputError(f"progress must be one of {', '.join(STYLES)}, not {progress!r}.")
    count = _count(1 if ranks is None else ranks)
    keys = {name: plain_value(value) for name, value in keys.items() if value is not None}

    def load() -> "Job":
        """Read the job from its file and `keys`. Under MPI, only rank 0 calls this."""
        from hopper_mpi.jobs.job import load_job

        if job is None and "theta" not in keys:
            raise InputError('Give a job file, or angles as in: sweep(theta="0.29pi")')
        return load_job(None if job is None else user_path(job), keys)

    with Stopper() as stopper:
        ending = run(load, {"job": job} | keys, stopper, progress, verbose, count)
    stopper.pass_on(ending.stop_reason, "with all work saved. Sweep again to resume.")
    from hopper_mpi.api.result import public
    from hopper_mpi.api.results import Results
    from hopper_mpi.results.result import Key
    from hopper_mpi.store.reader import read_results

    found = read_results(ending.output, lambda *point: Key.of(*point) in ending.keys)
    return Results(map(public, found))
