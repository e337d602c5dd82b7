"""Use several cores for commands that run without MPI: `report` draws, and `merge` checks."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")
#: The most processes that work at once. Raising it trades memory for time.
_MOST_WORKERS = 8
#: The functions that `in_forks` is running. Forked workers inherit this list, so the functions need
#: no pickling.
_jobs: list[Callable[[], Any]] = []


def _run(index: int) -> Any:
    """Call job number `index` of the inherited list, in a forked worker."""
    return _jobs[index]()


def in_forks(jobs: Sequence[Callable[[], T]]) -> list[T]:
    """Call every job, in forked processes where that is safe, and return the outcomes in order.

    Forking is safe only on Linux, with no MPI and no other thread. Otherwise the jobs run in turn.
    A job is any function of no arguments. If some raise an error, the first of them in the list
    decides which is raised here. Whatever else a forked job changes is lost.
    """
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
