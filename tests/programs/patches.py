"""Each function changes the process that calls it, to arrange a fault or to shorten a test.

Tests pass them as `patches` to `launching.sweep`. Each imports only what it needs, when it is
called, because some tests depend on NumPy or MPI not having been loaded yet.
"""

import atexit
import os
import resource
import signal
import sys
import tempfile
import time
from pathlib import Path


def _is_rank(rank):
    """Ask the launcher whether this process has the given rank, without starting MPI."""
    return int(os.environ["PMI_RANK"]) == rank


def _run_before(owner, name, action):
    """Make each call of `owner.name` first call `action` with the same arguments."""
    original = getattr(owner, name)

    def patched(*arguments):
        action(*arguments)
        return original(*arguments)

    setattr(owner, name, patched)


def _compute_for(seconds):
    """Keep the CPU busy for this long."""
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        pass


def _divide_by_zero(*_):
    """Fail as a bug would."""
    return 1 / 0


# These change the process and its libraries.


def block_imports(*modules):
    """Make every import of these modules fail."""
    sys.modules.update(dict.fromkeys(modules))


def import_first_from(folder, rank):
    """Make one rank prefer the modules in `folder` to those that are installed."""
    if _is_rank(rank):
        sys.path.insert(0, folder)


def ignore_hangups():
    """Ignore SIGHUP, as nohup does."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)


def remove_anonymous_files():
    """Imitate a system that has no `memfd_create`."""
    del os.memfd_create


def forbid_new_files():
    """Make every attempt to create a folder or a temporary file raise an OSError."""

    def refuse(*_, **__):
        raise OSError("Nothing can be written here.")

    os.mkdir = os.makedirs = tempfile.TemporaryFile = refuse


def unset_thread_limits():
    """Remove the limits on threads that conftest.py has set."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        del os.environ[name]


def print_thread_count_at_exit():
    """Print how many threads the process has when it ends."""
    atexit.register(lambda: print("threads", len(list(Path("/proc/self/task").iterdir()))))


def print_mpi_thread_level_at_exit():
    """Print the level of thread support that MPI was asked for."""
    atexit.register(lambda: print("level", sys.modules["mpi4py"].rc.thread_level))


# These imitate a release of numba whose internals have changed.


def _numba_core():
    """Load the parts of numba that need the internals themselves, and return `numba.core`."""
    import numba.core.caching
    import numba.core.cpu
    import numba.core.runtime

    return numba.core


def remove_numbas_cache_class():
    """Remove the class that stores a compiled function."""
    del _numba_core().caching.CompileResultCacheImpl


def remove_numbas_cache_loader():
    """Remove the method that loads a compiled function."""
    del _numba_core().caching.Cache._load_overload


def change_numbas_cache_arguments():
    """Make the cache's constructor need another argument."""
    _numba_core().caching.Cache.__init__ = lambda self, function, news: None


def remove_numbas_runtime():
    """Remove the runtime that loaded code needs."""
    del _numba_core().runtime.rtsys


# These change the runtime.


def freeze_at_exit(rank):
    """Freeze one rank as it closes its watchdog, and shorten the watchdog's first limit."""
    from hopper_mpi.runtime.mpi import watchdog

    watchdog._FIRST_LIMIT = 5.0
    if _is_rank(rank):
        watchdog.Watchdog.close = lambda _: os.kill(os.getpid(), signal.SIGSTOP)


def freeze_master_before_any_heartbeat():
    """Freeze the master as soon as it has sent the job to the other ranks."""
    from hopper_mpi.runtime import sweep
    from hopper_mpi.runtime.mpi.watchdog import Watchdog

    if _is_rank(0):
        Watchdog._beat = lambda _: None
        sweep._compile_if_cold = lambda *_: os.kill(os.getpid(), signal.SIGSTOP)


def hang_in_search(rank, seconds):
    """Make one rank sleep whenever it builds a spin system."""
    from hopper_mpi.search.sweeps.system import SpinSystem

    if _is_rank(rank):
        _run_before(SpinSystem, "__init__", lambda *_: time.sleep(seconds))


def slow_down_search(rank, seconds):
    """Make one rank compute for longer whenever it builds a spin system."""
    from hopper_mpi.search.sweeps.system import SpinSystem

    if _is_rank(rank):
        _run_before(SpinSystem, "__init__", lambda *_: _compute_for(seconds))


def delay_master(seconds):
    """Make the master compute for a while before it leads the sweep."""
    from hopper_mpi.runtime import sweep

    _run_before(sweep, "lead", lambda *_: _compute_for(seconds))


def end_allocation_in(seconds):
    """Make the Slurm allocation end this long after the sweep sets its deadline."""
    from hopper_mpi.runtime.mpi.stopping import Stopper

    def set_end_time(*_):
        os.environ["SLURM_JOB_END_TIME"] = str(int(time.time()) + seconds)

    _run_before(Stopper, "set_deadline", set_end_time)


def keep_master_busy():
    """Start the master's own first task only once it has stored a result of another team."""
    from hopper_mpi.runtime.master import Master
    from hopper_mpi.runtime.worker import Worker
    from hopper_mpi.support.polling import poll

    def poll_until_a_result_is_stored(worker, *_):
        deadline = time.monotonic() + 100
        while isinstance(worker.link, Master) and not worker.link._done:
            assert time.monotonic() < deadline, "nobody was served"
            poll()
            time.sleep(0.01)

    _run_before(Worker, "_perform", poll_until_a_result_is_stored)


def print_resumed_stages():
    """Print the stage of each task that starts from a checkpoint."""
    from hopper_mpi.runtime.worker import Worker

    def announce(_worker, task, _team):
        if task.checkpoint:
            print("resumed", task.stage)

    _run_before(Worker, "_perform", announce)


def checkpoint_at_every_pause():
    """Make the default time between checkpoints zero."""
    from hopper_mpi.jobs.job import Job

    Job.checkpoint_every = 0


# These change how the results file is written.


def die_while_writing():
    """Kill a rank as it writes a result's group. Rank 0 lives until it rewrites the file."""
    from mpi4py import MPI

    from hopper_mpi.store import collection, writers

    is_armed = MPI.COMM_WORLD.rank > 0

    def arm(*_):
        nonlocal is_armed
        is_armed = True

    def die(group, *_):
        if is_armed and group.name.count("/") > 2:
            os.kill(os.getpid(), signal.SIGKILL)

    _run_before(collection.Collection, "rewrite", arm)
    _run_before(writers, "write_tree", die)


def limit_file_size(method, size):
    """Limit files to `size` bytes once this method of `Collection` has been called."""
    from mpi4py import MPI  # noqa: F401

    from hopper_mpi.store.collection import Collection

    _run_before(
        Collection, method, lambda *_: resource.setrlimit(resource.RLIMIT_FSIZE, (size, -1))
    )


# These change what the stages compute.


def fail_in_descent(rank):
    """Make one rank raise a ZeroDivisionError in its search of the grid."""
    from mpi4py import MPI

    from hopper_mpi.search.sweeps.system import SpinSystem

    if MPI.COMM_WORLD.rank == rank:
        SpinSystem.descend = _divide_by_zero


def forbid_anneals():
    """Fail a resumed run that anneals its starts again, rather than using its checkpoint."""
    from hopper_mpi.search.soft.anneals import Annealer

    Annealer.batch = _divide_by_zero


def raise_search_version():
    """Imitate a release with a newer search algorithm."""
    from hopper_mpi.stages import STAGES

    type(STAGES[0]).version += 1


def search_only_antipodal_grids():
    """Make the search of the grid end with the hemisphere in every other setup."""
    import numpy as np

    from hopper_mpi.search.grid_search import GridSearch

    run = GridSearch.run

    def patched(search, *arguments):
        setup = search.grid_plan.problem.setup
        if setup == "antipodal":
            return run(search, *arguments)
        north = (search.grid.points @ [0.1, 0.2, 1] > 0).astype("uint8")
        lawns = np.array([north, 1 - north][: setup.layers])
        return run(search, *arguments)._replace(lawns={"north": lawns})

    GridSearch.run = patched


def sharpen_only_antipodal_lawns():
    """Make sharpening find no outline in every other setup."""
    from hopper_mpi.solving import outline

    sharpen = outline.sharpen

    def patched(problem, *arguments):
        return sharpen(problem, *arguments) if problem.setup == "antipodal" else (None, {})

    outline.sharpen = patched


def sharpen_only(name):
    """Make sharpening end with the hemisphere for every problem but the one of this name."""
    from hopper_mpi.solving import outline

    sharpen = outline.sharpen

    def patched(problem, *arguments):
        if str(problem) == name:
            return sharpen(problem, *arguments)
        return outline.plain_shape(problem), {}

    outline.sharpen = patched


def fail_outlines_and_bounds():
    """Allow relaxation no untangling, and the bound's solver no iteration."""
    from hopper_mpi.bounds import program
    from hopper_mpi.outlines.relaxing import front

    front._MOST_UNTANGLINGS = 0
    program._OPTIONS["simplex_iteration_limit"] = 0


def skip_gaps_wider_than(width):
    """Treat every wider gap as too crowded for its transitions to be located."""
    from hopper_mpi.transitions import locate

    locate._is_crowded = lambda low, high: high - low > width


def shorten_proof_rounds():
    """Take so few boxes at a time that even a short proof has many rounds."""
    from hopper_mpi.bounds.spectral import proving

    proving._WORK = 100
    proving._ROUND = 100


def shorten_local_model_search():
    """Search for a local model in a few rounds, on at most 16 rings."""
    from hopper_mpi.local_models.search import ROUNDS

    ROUNDS["normal"] = {8: 4, 16: 6}
