"""Deciding, without starting MPI, whether a launcher (mpiexec or srun) made this process a rank.

`launched` reads the launcher's environment variables, by these rules:

1. A process that a rank has started is not a rank, though it inherits the variables.
2. Otherwise an `mpiexec` decides, since it may itself run inside a Slurm step.
3. Otherwise Slurm does, unless its task is the shell of `srun --pty`.
"""

import contextlib
import multiprocessing
import os
import stat
import sys
from collections.abc import Iterator, Mapping

import psutil

#: Variables that show an mpiexec: Open MPI's, MVAPICH's, or that of MPICH's family, which gives its
#: size in PMI_SIZE. Slurm sets none of them.
_MPIEXEC = ("OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "MPI_LOCALNRANKS")
#: Variables that give the number of ranks. The first that is set counts, so Slurm's is last.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
#: Variables that give this process's rank. With only these, MPI itself must count the ranks.
_RANKS = ("PMI_RANK", "PMI_ID", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE", "FLUX_TASK_RANK")
#: Variables that tell a rank how to reach its launcher.
_CONNECTIONS = ("PMI_FD", "PMI_PORT", "PMI_JOBID", "PMIX_NAMESPACE")
#: Settings that keep an `mpiexec` on this node. Inside an allocation, it would otherwise ask Slurm
#: for a step, and wait for ever.
_STAY_LOCAL = {
    "HYDRA_LAUNCHER": "fork",  # MPICH
    "HYDRA_RMK": "user",
    "I_MPI_HYDRA_BOOTSTRAP": "fork",  # Intel MPI
    "OMPI_MCA_plm": "^slurm",  # Open MPI 4
    "OMPI_MCA_ras": "^slurm",
    "PRTE_MCA_plm": "^slurm",  # Open MPI 5
    "PRTE_MCA_ras": "^slurm",
}


def mapped_files(process: psutil.Process) -> list[str]:
    """Return the paths of the files that a process has mapped. macOS shows none.

    They show whether it has loaded MPI, and which shared memory MPICH has given it.
    """
    return [part.path for part in process.memory_maps()] if hasattr(process, "memory_maps") else []


def _ancestors_sharing(names: tuple[str, ...]) -> Iterator["psutil.Process"]:
    """Yield the parent and its ancestors, while they share our values of the variables `names`."""
    for parent in psutil.Process().parents():
        if any(parent.environ().get(name) != os.environ.get(name) for name in names):
            return
        yield parent


def _is_a_ranks_child() -> bool:
    """Return whether a rank started this process, which then only inherits its variables.

    The signs are that `multiprocessing` made this process, that the socket to the launcher is
    closed, or that an ancestor with the same variables has loaded MPI.
    """
    if multiprocessing.parent_process():
        return True
    if (descriptor := os.environ.get("PMI_FD", "")).isdecimal() and "mpi4py.MPI" not in sys.modules:
        try:
            if not stat.S_ISSOCK(os.fstat(int(descriptor)).st_mode):
                return True
        except OSError:
            return True
    with contextlib.suppress(psutil.Error):
        parents = (
            _ancestors_sharing(_RANKS + _CONNECTIONS) if os.environ.keys() & set(_RANKS) else ()
        )
        return any("mpi4py/MPI" in path for parent in parents for path in mapped_files(parent))
    return False


def _is_in_slurms_shell() -> bool:
    """Return whether this process runs in the interactive shell of `srun --pty`.

    A step that is started from that shell inherits its variables, but its tasks have no terminal.
    """
    if "SLURM_PTY_PORT" not in os.environ:
        return False
    try:
        task = psutil.Process(int(os.environ["SLURM_TASK_PID"]))
        return task.terminal() is not None
    except (KeyError, ValueError, psutil.Error):
        return True


def launched() -> int | None:
    """Return the number of ranks: 1 for a lone process, and None if only MPI can tell."""
    given = os.environ.keys() & {*_SIZES, *_RANKS}
    if not given or _is_a_ranks_child():
        return 1
    if not os.environ.keys() & set(_MPIEXEC) and _is_in_slurms_shell():
        return 1
    sizes = (os.environ.get(name, "") for name in _SIZES)
    return next((int(size) for size in sizes if size.isdecimal()), None)


def for_local_ranks(environment: Mapping[str, str]) -> dict[str, str]:
    """Return `environment` without any launcher's variables, for a local `mpiexec` of our own.

    The ranks of `sweep(ranks=...)` get this, so that they are not taken for part of a surrounding
    launch.
    """
    inherited = {*_MPIEXEC, *_SIZES, *_RANKS, *_CONNECTIONS}
    return {
        name: value for name, value in environment.items() if name not in inherited
    } | _STAY_LOCAL
