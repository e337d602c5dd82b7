"""One thread for each rank, unless the user says otherwise."""

import contextlib
import os
import threading
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

THREAD_VARIABLES = (
    "DUCC0_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_lock = threading.Lock()
_guests = 0
_limits = contextlib.ExitStack()


def wanted_threads() -> int:
    text = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return max(int(text), 1) if text.isdecimal() else 1


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Soft lawns multiply small matrices. Threads gain nothing there, and on busy cores lose much.

    The limit is the whole process's, so the last thread to leave gives the user's own back.
    """
    global _guests
    with _lock:
        if not _guests:
            _limits.enter_context(threadpool_limits(1, "blas"))
        _guests += 1
    try:
        yield
    finally:
        with _lock:
            _guests -= 1
            if not _guests:
                _limits.close()
