"""Running something on every MPI rank, so that an error on any one of them ends them all.

Otherwise the others would wait for that rank for ever. `run_campaign` is for a job, whose work is
saved in a results file, and `on_every_rank` is for commands such as `verify`. A `Stopper` collects
signals and deadlines, and a `Watchdog` notices a lost rank. `leave_verdict` writes the exit status
where the batch script can read it.

`world` is the group of all MPI ranks. The exit status is 0 for success, 2 for bad input,
`EXIT_STOPPED` for a run that can resume, and otherwise 1. A `SharedError` is bad input that every
rank raises together, and is marked as an echo on those that should not print it.
"""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from hopper_mpi.runtime.mpi.launch import abort, is_mpi_error, join, leave_verdict, report_mpi_error
from hopper_mpi.runtime.mpi.launcher import launched
from hopper_mpi.runtime.mpi.stopping import EXIT_STOPPED, Stopper
from hopper_mpi.runtime.mpi.watchdog import Stalled, Watchdog
from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.runtime.progress import Display
from hopper_mpi.support.errors import SharedError, exit_status, explain
from hopper_mpi.support.threads import one_blas_thread, wanted_threads

if TYPE_CHECKING:
    from hopper_mpi.jobs.job import Job
    from hopper_mpi.runtime.sweep import Ending


def _check_agreement(request: str, world: World) -> None:
    """Raise SharedError on all ranks, unless they all have the same `request`."""
    requests = world.allgather(request)
    if others := [rank for rank, asked in enumerate(requests) if asked != requests[0]]:
        raise SharedError(
            f"Ranks 0 and {others[0]} were given different sweeps, but all ranks share one. Give "
            "each the same job, arguments and folder. One job can hold many angles and seeds.",
            is_echo=world.rank > 0,
        )


def _status_after_mpi_error(watchdog: Watchdog | None, stopper: Stopper) -> int:
    """Return the exit status, unless the cause is a lost rank: the watchdog then ends the run.

    `watchdog` is None if the error came before it was started.
    """
    if watchdog:
        watchdog.call_roll(lambda: stopper.reason)
    return EXIT_STOPPED if stopper.reason else 1


def run_campaign(
    load: Callable[[], "Job"], show: Callable[[], Display], stopper: Stopper, request: str = ""
) -> "Ending":
    """Run a job on every rank, and return how it ended.

    Only rank 0 calls `load()`, which returns the job, and `show()`, which opens the display of
    progress. `request` is a digest of what this rank was asked to do, on which all must agree.

    Bad input raises on all ranks. Any other error is raised in a lone process, and under MPI is
    printed before the job aborts.
    """
    world = World()
    watchdog = None
    try:
        world = join()
        stopper.listen()  # again, because an MPI library may have taken the signals
        watchdog = Watchdog(world)
        world.alarm = watchdog.check
        from hopper_mpi.runtime.sweep import follow, lead

        try:
            _check_agreement(request, world)
            with one_blas_thread() if wanted_threads() == 1 else contextlib.nullcontext():
                if world.rank == 0:
                    ending = lead(load, show, world, stopper, watchdog)
                else:
                    ending = follow(world, stopper, watchdog)
        except SharedError:
            leave_verdict(2)
            watchdog.close()
            raise
        world.allgather(None)  # the file is complete only once the master has come this far
        leave_verdict(EXIT_STOPPED if ending.stop_reason else 0)
        watchdog.close()  # this waits for every rank, so it too can stall
    except SharedError:
        world.free()
        raise
    except Stalled:
        abort(EXIT_STOPPED)
        raise SystemExit(EXIT_STOPPED) from None
    except KeyboardInterrupt:
        abort(EXIT_STOPPED)
        raise
    except BaseException as error:
        if launched() == 1:
            leave_verdict(exit_status(error))
            raise
        if is_mpi_error(error):
            report_mpi_error(error, world.rank)
            status = _status_after_mpi_error(watchdog, stopper)
        else:
            status = explain(error, f" on rank {world.rank}" if world.size > 1 else "")
        abort(status)
        raise SystemExit(status) from None
    world.free()
    return ending


@contextlib.contextmanager
def on_every_rank() -> Iterator[World]:
    """Yield the group of all ranks, for work outside a campaign. An error on one ends them all."""
    world = join() if sys.platform != "win32" else World()
    try:
        yield world
    except (Exception, KeyboardInterrupt) as error:
        if world.size == 1:
            raise
        if is_mpi_error(error):
            report_mpi_error(error, world.rank)
            abort(1)
        else:
            if world.rank > 0:
                time.sleep(2)  # rank 0 usually has the same error, and should report it first
            abort(explain(error))
        raise
    world.free()
