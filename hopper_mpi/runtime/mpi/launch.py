"""Joining the ranks that a launcher started, and ending them all when one fails."""

import atexit
import contextlib
import ctypes
import math
import os
import shutil
import signal
import struct
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.support.errors import InputError

_LAUNCHER_PREFIXES = ("PMI", "OMPI_COMM", "SLURM_STEP", "MV2_COMM", "PALS_", "ALPS_", "FLUX_TASK")
#: From the innermost launcher out: mpiexec may itself be started by srun.
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_MPI_LAUNCHERS = ("mpiexec", "mpirun", "hydra_", "prte", "orte")
#: Seconds that MPI may take to start, and to abort.
_STARTING, _ABORTING = 600, 10


def ancestors() -> Iterator[tuple[int, str]]:
    """The id and name of this process's parent, and of its parent in turn."""
    pid = os.getppid()
    with contextlib.suppress(OSError, ValueError):
        while pid:
            name, _, rest = Path(f"/proc/{pid}/stat").read_text().partition("(")[2].rpartition(")")
            yield pid, name
            pid = int(rest.split()[1])


def _is_in_slurms_shell() -> bool:
    """Whether this is a plain command in `srun --pty bash`, whose variables count many tasks."""
    if not any(name.startswith("SLURM_PTY_") for name in os.environ):
        return False
    for generation, (_, name) in enumerate(ancestors()):
        if name.startswith(_MPI_LAUNCHERS):
            return False
        if name == "slurmstepd":  # a step that was started from that shell has no terminal
            has_terminal = Path("/proc/self/stat").read_text().rpartition(")")[2].split()[4] != "0"
            return generation > 0 and has_terminal
    return True


def launched() -> int | None:
    """How many ranks were started, if the launcher says."""
    if not any(name.startswith(_LAUNCHER_PREFIXES) for name in os.environ) or _is_in_slurms_shell():
        return 1
    sizes = (os.environ.get(name, "") for name in _SIZE_VARIABLES)
    return next((int(size) for size in sizes if size.isdecimal()), None)


def die_in(seconds: float) -> None:
    """End this process by SIGALRM, even inside a call to MPI that never returns. 0 cancels it."""
    signal.setitimer(signal.ITIMER_REAL, seconds)


def kill_in(seconds: float) -> None:
    """Have Linux end this process by SIGKILL, which reaches it even if it is frozen by then."""
    with contextlib.suppress(OSError, AttributeError):
        library, timer = ctypes.CDLL("librt.so.1"), ctypes.c_void_p()
        event = struct.pack("Pii", 0, signal.SIGKILL, 0).ljust(64, b"\0")  # a sigevent
        if library.timer_create(time.CLOCK_MONOTONIC, event, ctypes.byref(timer)) == 0:
            library.timer_settime(timer, 0, struct.pack("4l", 0, 0, math.ceil(seconds), 0), None)


def limit_exit(seconds: float) -> None:
    """Ending MPI could wait for ever, and once it has ended no other rank can tell."""
    if "mpi4py.MPI" in sys.modules and launched() != 1:
        atexit.register(die_in, seconds + 10)
        atexit.register(kill_in, seconds + 10)


def join() -> World:
    """The world that the launcher started, checked against what the launcher asked for."""
    if (size := launched()) == 1:
        return World()
    die_in(_STARTING)
    try:
        import mpi4py

        # Some libraries, such as UCX built without threads, refuse mpi4py's default of "multiple".
        if mpi4py.rc.thread_level == "multiple" and "mpi4py.MPI" not in sys.modules:
            mpi4py.rc.thread_level = "serialized"
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        if size is None:
            return World()
        raise InputError(
            f"The launcher started {size} ranks, but mpi4py finds no MPI library "
            f"({str(error).splitlines()[0]}). Load your site's MPI module, or install one with: "
            'pip install ".[mpich]"'
        ) from None
    finally:
        die_in(0)
    if size and MPI.COMM_WORLD.size == 1:
        vendor = MPI.get_vendor()[0]
        flag = "pmix" if vendor == "Open MPI" else "pmi2"
        raise InputError(
            f"The launcher started {size} separate copies of rank 0, because it does not match "
            f"the MPI library in use ({vendor}). Use 'srun --mpi={flag}' (or set "
            f"SLURM_MPI_TYPE={flag}), or the mpiexec that came with {vendor}."
        )
    # A script's own messages must not be taken for ours.
    die_in(_STARTING)
    world = World(MPI.COMM_WORLD).split(0)
    die_in(0)
    return world


def mpiexec() -> str:
    """This environment's own comes first, since that is the one that fits its mpi4py."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}"
    if not (found := shutil.which("mpiexec", path=path)):
        raise InputError("Several ranks need mpiexec. Install one with: pip install mpich")
    return found


def leave_verdict(status: int) -> None:
    """For slurm/until_done.sh: once Slurm has killed the other ranks, srun reports only that."""
    with contextlib.suppress(KeyError, OSError):
        Path(os.environ["HOPPER_MPI_VERDICT"]).write_text(f"{status}\n")


def abort(status: int) -> None:
    """End every rank, which would otherwise wait for this one. Alone, it returns."""
    leave_verdict(status)
    if launched() == 1:
        return
    time.sleep(0.3)  # lets the launcher pass our message on before it kills everything
    if (mpi := sys.modules.get("mpi4py.MPI")) and mpi.COMM_WORLD.size > 1:
        die_in(_ABORTING)
        mpi.COMM_WORLD.Abort(status)
    elif not mpi and (launcher := os.environ.get("PMI_FD", "")).isdecimal():
        # MPI never started here, so this asks the launcher itself, in the words of PMI-1.
        die_in(_ABORTING)
        with contextlib.suppress(OSError):
            os.write(int(launcher), b"cmd=init pmi_version=1 pmi_subversion=1\n")
            os.read(int(launcher), 1024)
            os.write(int(launcher), f"cmd=abort exitcode={status}\n".encode())
        die_in(0)
