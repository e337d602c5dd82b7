"""MPI between ranks that each run in a container of their own, as under Apptainer.

Such ranks may neither read each other's memory nor open each other's files in /proc. MPI libraries
do both by default, and read their settings only as they start. The settings here slow large
messages and replace a site's choice of transports, so they are made only inside a container.

`launch.py` calls `prepare_environment` just before it starts MPI.
"""

import os
from pathlib import Path

#: Makes MPICH copy a message through shared memory, and not read the sender's own memory.
_FOR_MPICH = {"MPIR_CVAR_CH4_CMA_ENABLE": "0"}
#: The same for UCX, which copes with separate process ids by itself. The second variable is for a
#: user whose own UCX_TLS keeps `posix`, whose files a kill then leaves in /dev/shm.
_FOR_UCX = {"UCX_TLS": "^cma,posix", "UCX_POSIX_USE_PROC_LINK": "n"}
#: The fixed inode numbers of the host's own namespaces: Linux's USER_NS_INIT_INO, PID_NS_INIT_INO.
_HOST_NAMESPACES = {"user": 0xEFFFFFFD, "pid": 0xEFFFFFFC}


def _is_contained(kind: str) -> bool:
    """Return whether this process has left the host's namespace of that kind, "user" or "pid"."""
    namespace = Path("/proc/self/ns") / kind
    return namespace.exists() and namespace.stat().st_ino != _HOST_NAMESPACES[kind]


def _needed_variables() -> dict[str, str]:
    """Return the environment variables that MPI needs in this process, with their values."""
    if _is_contained("user"):
        return _FOR_MPICH | _FOR_UCX
    return _FOR_MPICH if _is_contained("pid") else {}


def prepare_environment() -> None:
    """Set those of the variables that the user has not set. MPI must not have started."""
    for name, value in _needed_variables().items():
        os.environ.setdefault(name, value)


def advice() -> str:
    """Return a sentence that names the variables, which is empty outside a container.

    It is printed after an error from MPI, as a likely cure.
    """
    settings = " ".join(f"{name}={value}" for name, value in _needed_variables().items())
    return settings and f"Ranks in separate containers need {settings}, set before MPI starts."
