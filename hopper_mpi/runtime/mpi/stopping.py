"""Reasons to save and stop: signals, the job's walltime, and the end of a Slurm allocation."""

import contextlib
import math
import os
import signal
import subprocess
import threading
import time
import warnings
from typing import Self

from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.spelling import parse_duration

EXIT_STOPPED = 75
_NAMES = ("SIGUSR1", "SIGUSR2", "SIGTERM", "SIGINT", "SIGHUP", "SIGXCPU")
_SIGNALS = [number for number in signal.Signals if number.name in _NAMES]


class Stopper:
    """Made before anything slow is imported, so that an early signal is caught too.

    It listens inside a `with` block, and then gives the signals back.
    """

    def __init__(self) -> None:
        self.started = time.monotonic()
        self._asked: str | None = None
        self._caught: set[int] = set()
        self._interrupted = math.inf
        self._deadline = (math.inf, "")
        is_main = threading.current_thread() is threading.main_thread()  # no other gets signals
        handlers = {number: signal.getsignal(number) for number in _SIGNALS if is_main}
        self._before = {
            number: handler for number, handler in handlers.items() if handler is not None
        }

    def __enter__(self) -> Self:
        self.listen()
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def listen(self) -> None:
        """What was ignored at the start, as under nohup, stays ignored."""
        for number, handler in self._before.items():
            signal.signal(number, handler if handler is signal.SIG_IGN else self._handle)

    def _handle(self, number: int, _frame: object) -> None:
        self._caught.add(number)
        self.ask(signal.Signals(number).name)
        if number == signal.SIGINT:
            if time.monotonic() > self._interrupted + 1:
                raise KeyboardInterrupt  # a second Ctrl-C; the files are whole at every instant
            self._interrupted = min(self._interrupted, time.monotonic())

    def ask(self, reason: str) -> None:
        """Ask for a stop, from any thread."""
        self._asked = reason

    def pass_on(self, stop_reason: str | None, outcome: str) -> None:
        """Tell the script that called a public function of a stop, after the `with` block.

        Each signal goes to the handler that it would have reached. `stop_reason` is why the ranks
        stopped early, if they did: a signal's name, or words. Ctrl-C on any rank raises
        KeyboardInterrupt. Any other reason is given in a warning, which ends with `outcome`.
        """
        # Ctrl-C comes last, since it raises.
        for number in sorted(self._caught, key=lambda number: number == signal.SIGINT):
            signal.raise_signal(number)
        if stop_reason == signal.SIGINT.name:
            raise KeyboardInterrupt
        if stop_reason:
            warnings.warn(f"Stopped by {stop_reason}, {outcome}", stacklevel=3)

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
        return self._asked or (name if time.monotonic() > deadline else None)

    def reason_on_any_rank(self, world: World) -> str | None:
        """The reason of the lowest rank that has one. All ranks must ask, and get the same."""
        return next(filter(None, world.allgather(self.reason)), None)


def _allocation_left() -> float | None:
    """The seconds left. Slurm is asked first, since SLURM_JOB_END_TIME knows of no extension."""
    if job := os.environ.get("SLURM_JOB_ID"):  # an array's variables may be another job's
        with contextlib.suppress(OSError, subprocess.SubprocessError, InputError):
            query = ["squeue", "--noheader", "--format=%A %L", "--jobs", job]
            answer = subprocess.run(query, capture_output=True, text=True, timeout=10, check=True)
            # The last task of an array has the id of the whole array, which lists them all.
            for line in answer.stdout.splitlines():
                number, _, left = line.partition(" ")
                if number == job:
                    return parse_duration(left, bare_minutes=True)
    end = os.environ.get("SLURM_JOB_END_TIME", "")
    return int(end) - time.time() if end.isdecimal() and int(end) > time.time() else None
