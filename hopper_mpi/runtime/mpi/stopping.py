"""Reasons to save and stop: signals, the job's walltime, and the end of a Slurm allocation."""

import contextlib
import math
import os
import signal
import subprocess
import time

from hopper_mpi.support.errors import InputError
from hopper_mpi.support.spelling import parse_duration

EXIT_STOPPED = 75
_SIGNALS = [signal.Signals[f"SIG{name}"] for name in ("USR1", "USR2", "TERM", "INT", "HUP", "XCPU")]


class Stopper:
    """Made before anything slow is imported, so that an early signal is caught too."""

    def __init__(self) -> None:
        self.started = time.monotonic()
        self._signal: str | None = None
        self._interrupted = math.inf
        self._deadline = (math.inf, "")
        # What was ignored at the start, as under nohup, stays ignored.
        self._ignored = {one for one in _SIGNALS if signal.getsignal(one) is signal.SIG_IGN}
        self.listen()

    def listen(self) -> None:
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN if number in self._ignored else self._handle)

    def _handle(self, number: int, _frame: object) -> None:
        self._signal = signal.Signals(number).name
        if number == signal.SIGINT:
            if time.monotonic() > self._interrupted + 1:
                os._exit(EXIT_STOPPED)  # a second Ctrl-C; the files are whole at every instant
            self._interrupted = min(self._interrupted, time.monotonic())

    def set_deadline(self, walltime: float | None) -> None:
        """Stop early enough to save before the walltime or the allocation ends."""
        if walltime:
            end = self.started + walltime - min(30, walltime / 20)
            self._deadline = (end, "the job's walltime")
        if (left := _allocation_left()) is not None:
            end = time.monotonic() + left - min(60, left / 5)
            self._deadline = min(self._deadline, (end, "the end of the Slurm allocation"))

    @property
    def reason(self) -> str | None:
        deadline, name = self._deadline
        return self._signal or (name if time.monotonic() > deadline else None)


def _allocation_left() -> float | None:
    """Seconds. Slurm before 23.02 does not put the end time in the environment."""
    if (end := os.environ.get("SLURM_JOB_END_TIME", "")).isdecimal():
        return int(end) - time.time()
    array = [os.environ.get(f"SLURM_ARRAY_{name}_ID", "") for name in ("JOB", "TASK")]
    if job := "_".join(array) if all(array) else os.environ.get("SLURM_JOB_ID"):
        with contextlib.suppress(OSError, subprocess.SubprocessError, InputError):
            query = ["squeue", "--noheader", "--format=%L", "--jobs", job]
            answer = subprocess.run(query, capture_output=True, text=True, timeout=10, check=True)
            return parse_duration(answer.stdout.partition("\n")[0], bare_minutes=True)
    return None
