"""Running something on every rank, so that whatever goes wrong on one of them ends them all."""

import gc
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from hopper_mpi.runtime.mpi.launch import abort, join, launched, leave_verdict
from hopper_mpi.runtime.mpi.stopping import EXIT_STOPPED, Stopper
from hopper_mpi.runtime.mpi.watchdog import Stalled, Watchdog
from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.support.errors import SharedError
from hopper_mpi.support.failure import exit_status, explain

if TYPE_CHECKING:
    from hopper_mpi.jobs.job import Job
    from hopper_mpi.runtime.sweep import Ending


def run_campaign(load: Callable[[], "Job"], style: str) -> "Ending":
    """Only the master calls `load`. Bad input raises on every rank, with its message on the first.

    Any other error is raised in a lone process, and under MPI is printed before the job aborts.
    """
    stopper, world, watchdog = Stopper(), World(), None
    try:
        world = join()
        stopper.listen()  # again, because an MPI library may have taken the signals
        watchdog = Watchdog(world)
        world.alarm = watchdog.check
        gc.disable()  # imports make many objects, and no garbage
        from hopper_mpi.runtime.sweep import sweep

        gc.freeze()
        gc.enable()
        ending = sweep(load, style, world, stopper, watchdog)
    except SharedError:
        assert watchdog
        leave_verdict(2)
        watchdog.close()
        raise
    except Stalled:
        abort(EXIT_STOPPED)
        raise SystemExit(EXIT_STOPPED) from None
    except BaseException as error:
        if launched() == 1:
            leave_verdict(exit_status(error))
            raise
        if watchdog and isinstance(error, getattr(sys.modules.get("mpi4py.MPI"), "Exception", ())):
            watchdog.wait_for_verdict()
        status = explain(error, f" on rank {world.rank}" if world.size > 1 else "")
        abort(status)
        raise SystemExit(status) from None
    leave_verdict(EXIT_STOPPED if ending.stop_reason else 0)
    watchdog.close()
    return ending
