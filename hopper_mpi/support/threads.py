"""Limit numerical libraries to one thread for each MPI rank, unless the user asks for more.

The ranks already fill the cores. The command line sets the environment variables, and the API,
whose caller has already loaded NumPy, uses `one_blas_thread`.
"""

import contextlib
import os
import threading
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

#: The environment variables from which the libraries that we use take their numbers of threads.
THREAD_VARIABLES = (
    "DUCC0_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
#: Guards the two variables below.
_lock = threading.Lock()
#: The number of `one_blas_thread` blocks that are open, in any of this process's threads.
_threads_inside = 0
#: Holds the limit while any such block is open. Closing it restores the user's setting.
_limits = contextlib.ExitStack()


def wanted_threads() -> int:
    """Return the first number in OMP_NUM_THREADS, or 1 if it has none.

    It is the number of threads that the user allows each rank.
    """
    text = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return max(int(text), 1) if text.isdecimal() else 1


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread inside the block.

    Our matrices are small, so threads gain nothing, and on busy cores they lose much. The limit
    applies to the whole process, so only the last thread to leave restores the user's setting.
    """
    global _threads_inside
    with _lock:
        if not _threads_inside:
            _limits.enter_context(threadpool_limits(1, "blas"))
        _threads_inside += 1
    try:
        yield
    finally:
        with _lock:
            _threads_inside -= 1
            if not _threads_inside:
                _limits.close()
