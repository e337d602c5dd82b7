"""Sharing out independent jobs among copies of this process."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")
_MOST_WORKERS = 8
#: A fork inherits them, so they need no pickling.
_jobs: list[Callable[[], Any]] = []


def _run(index: int) -> Any:
    return _jobs[index]()


def in_forks(jobs: Sequence[Callable[[], T]]) -> list[T]:
    """Each job's outcome. Forking is safe only on Linux, with no MPI and no other thread."""
    is_alone = threading.active_count() == 1 and "mpi4py.MPI" not in sys.modules
    is_safe = sys.platform == "linux" and is_alone
    workers = min(len(os.sched_getaffinity(0)), len(jobs), _MOST_WORKERS) if is_safe else 1
    if workers < 2:
        return [job() for job in jobs]
    _jobs[:] = jobs
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"))
    try:
        return list(pool.map(_run, range(len(jobs))))
    finally:
        pool.shutdown(cancel_futures=True)
        _jobs.clear()
