"""Starting MPI on the ranks that a launcher (mpiexec or srun) made, and ending them on a failure.

A call to MPI can hang for ever when a rank is lost, so starting and ending have time limits.
`session.py` wraps every parallel command in these functions.

A `World` is a group of ranks that exchange messages. `launched()` gives the number of ranks without
starting MPI: 1 for a lone process, and None if only MPI can tell.
"""

import atexit
import contextlib
import os
import shutil
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from hopper_mpi.runtime.mpi.containers import advice, prepare_environment
from hopper_mpi.runtime.mpi.launcher import launched, mapped_files
from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.support.errors import InputError

#: Seconds that MPI may take to start, which on many nodes is minutes.
STARTING = 600
#: Seconds that MPI may take to abort, after which this process ends by itself.
_ABORTING = 10


def _die_in(seconds: float) -> None:
    """End this process by SIGALRM after `seconds`, even inside a call to MPI. 0 cancels that."""
    signal.setitimer(signal.ITIMER_REAL, seconds)


@contextlib.contextmanager
def within(seconds: float) -> Iterator[None]:
    """End this process if the block takes over `seconds`. An existing alarm is left in charge.

    This guards calls to MPI that would hang for ever if a rank were lost.
    """
    if signal.getitimer(signal.ITIMER_REAL)[0]:
        yield
        return
    _die_in(seconds)
    try:
        yield
    finally:
        _die_in(0)


def limit_exit(seconds: float) -> None:
    """Allow this process `seconds` + 10 to exit, if it is one of several ranks.

    Finalising MPI can wait for ever, and by then no other rank can notice the stall. `seconds` is
    the job's limit on a rank's silence.
    """
    if "mpi4py.MPI" in sys.modules and launched() != 1:
        atexit.register(_die_in, seconds + 10)


def _unname_segments() -> None:
    """Remove the names of the shared memory that MPICH has mapped here, once all ranks have it.

    A kill would leave them behind, and a requeued job, which has the same id, would hang on them.
    """
    with contextlib.suppress(OSError, psutil.Error):
        for path in mapped_files(psutil.Process()):
            if path.startswith(("/dev/shm/mpich_vci_", "/dev/shm/mpich_shm_")):
                Path(path).unlink(missing_ok=True)


def join() -> World:
    """Start MPI, and return the group of all ranks. A lone process gets a group of one.

    Raise InputError if a launcher started several ranks, but the MPI library is missing or does not
    match that launcher.
    """
    if (size := launched()) == 1:
        return World()
    if "mpi4py.MPI" not in sys.modules:
        prepare_environment()
    try:
        import mpi4py

        # Some libraries, such as UCX built without threads, refuse mpi4py's default of "multiple".
        if mpi4py.rc.thread_level == "multiple" and "mpi4py.MPI" not in sys.modules:
            mpi4py.rc.thread_level = "serialized"
        with within(STARTING):
            from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        if size is None:
            return World()
        raise InputError(
            f"The launcher started {size} ranks, but mpi4py finds no MPI library "
            f"({str(error).splitlines()[0]}). Load your site's MPI module, or install one with: "
            'pip install ".[mpich]"'
        ) from None
    if size and MPI.COMM_WORLD.size == 1:
        vendor = MPI.get_vendor()[0]
        flag = "pmix" if vendor == "Open MPI" else "pmi2"
        raise InputError(
            f"The launcher started {size} separate copies of rank 0, because it does not match "
            f"the MPI library in use ({vendor}). Use 'srun --mpi={flag}' (or set "
            f"SLURM_MPI_TYPE={flag}), or the mpiexec that came with {vendor}."
        )
    with within(STARTING):
        world = World(MPI.COMM_WORLD.Dup())  # so that a script's messages are not taken for ours
        world.allgather(None)
    _unname_segments()
    return world


def mpiexec() -> str:
    """Return the path of mpiexec, preferring this environment's own, which fits its mpi4py.

    `sweep(ranks=...)` starts its local ranks with it.
    """
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}"
    if not (found := shutil.which("mpiexec", path=path)):
        raise InputError("Several ranks need mpiexec. Install one with: pip install mpich")
    return found


def is_mpi_error(error: BaseException) -> bool:
    """Return whether the MPI library raised this error. MPI is not started in order to tell.

    Such an error may mean a lost rank, and so is reported differently from a bug.
    """
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi is not None and isinstance(error, mpi.Exception)


def report_mpi_error(error: BaseException, rank: int) -> None:
    """Print the library's own account of an error, and what may cure it.

    `rank` is this process's own, for the message.
    """
    message = f"error on rank {rank}: MPI failed: {error}\n{advice()}"
    print(message.rstrip(), file=sys.stderr, flush=True)


def leave_verdict(status: int) -> None:
    """Write the exit status to the file that $HOPPER_MPI_VERDICT names, if it is set.

    slurm/until_done.sh reads it there, since srun cannot report it after killing the ranks.
    """
    if path := os.environ.get("HOPPER_MPI_VERDICT"):
        with contextlib.suppress(OSError):
            Path(path).write_text(f"{status}\n")


def abort(status: int) -> None:
    """End every rank with the exit `status`, so none waits for this one. Return if alone."""
    leave_verdict(status)
    if launched() == 1:
        return
    time.sleep(0.3)  # lets the launcher pass our message on before it kills everything
    if (mpi := sys.modules.get("mpi4py.MPI")) and mpi.COMM_WORLD.size > 1:
        _die_in(_ABORTING)
        mpi.COMM_WORLD.Abort(status)
    elif not mpi and (launcher := os.environ.get("PMI_FD", "")).isdecimal():
        # MPI never started here, and the other ranks would wait for it until they time out. So this
        # asks the launcher itself, through the PMI-1 wire protocol.
        with within(_ABORTING), contextlib.suppress(OSError):
            os.write(int(launcher), b"cmd=init pmi_version=1 pmi_subversion=1\n")
            os.read(int(launcher), 1024)
            os.write(int(launcher), f"cmd=abort exitcode={status}\n".encode())
