"""Reasons to save and stop: signals, the job's walltime, and the end of a Slurm allocation.

A signal only sets `Stopper.reason`. Long computations read that wherever they can save a
checkpoint, so that the same command can resume later.

`world` is the group of all MPI ranks, each of which has a `Stopper` of its own.
"""

import contextlib
import math
import os
import signal
import subprocess
import threading
import time
import warnings
from typing import NamedTuple, Self

from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.spelling import parse_duration

#: The exit status of a run that stopped early and can resume. It is EX_TEMPFAIL of sysexits.h, and
#: the batch scripts requeue the job on it.
EXIT_STOPPED = 75
#: The signals by which a user, a terminal or a scheduler asks a run to stop.
_NAMES = ("SIGUSR1", "SIGUSR2", "SIGTERM", "SIGINT", "SIGHUP", "SIGXCPU")
#: Those of them that this platform has.
_SIGNALS = [number for number in signal.Signals if number.name in _NAMES]


class _Deadline(NamedTuple):
    """When to stop, in seconds on the monotonic clock, and the reason to give."""

    when: float
    reason: str


class Stopper:
    """Collects requests to stop. Make it before slow imports, to catch an early signal too.

    It handles the signals inside a `with` block, and then restores their earlier handlers.
    """

    def __init__(self) -> None:
        """Start the clock, and remember the signals' present handlers. Install none yet."""
        self.started = time.monotonic()
        self._asked: str | None = None
        self._caught: set[int] = set()
        #: The time of the first Ctrl-C, on the monotonic clock.
        self._interrupted = math.inf
        self._deadline = _Deadline(math.inf, "")
        is_main = threading.current_thread() is threading.main_thread()  # no other gets signals
        handlers = {number: signal.getsignal(number) for number in _SIGNALS if is_main}
        self._before = {
            number: handler for number, handler in handlers.items() if handler is not None
        }

    def __enter__(self) -> Self:
        """Start to handle the signals."""
        self.listen()
        return self

    def __exit__(self, *_: object) -> None:
        """Restore the handlers that the signals had when this object was made."""
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def listen(self) -> None:
        """Install the handlers. A signal that was ignored, as under nohup, stays ignored."""
        for number, handler in self._before.items():
            signal.signal(number, handler if handler is signal.SIG_IGN else self._handle)

    def _handle(self, number: int, _frame: object) -> None:
        """Note a signal. A further Ctrl-C, over a second after the first, raises at once."""
        self._caught.add(number)
        self.ask(signal.Signals(number).name)
        if number == signal.SIGINT:
            if time.monotonic() > self._interrupted + 1:
                raise KeyboardInterrupt  # a second Ctrl-C; the files are whole at every instant
            self._interrupted = min(self._interrupted, time.monotonic())

    def ask(self, reason: str) -> None:
        """Ask for a stop, from any thread.

        `reason` is a signal's name, or words that can follow "Stopped by".
        """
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
        """Arrange to stop in time to save, before the walltime or the Slurm allocation ends.

        `walltime` is in seconds since this object was made, or None for no limit. The margin is a
        twentieth of the walltime, up to 30 s, or a fifth of the allocation's remainder, up to 60 s.
        """
        if walltime:
            end = self.started + walltime - min(30, walltime / 20)
            self._deadline = _Deadline(end, "the job's walltime")
        if (left := _allocation_left()) is not None:
            end = time.monotonic() + left - min(60, left / 5)
            self._deadline = min(self._deadline, _Deadline(end, "the end of the Slurm allocation"))

    @property
    def reason(self) -> str | None:
        """Return why this rank should stop, in words or as a signal's name, or None."""
        deadline = self._deadline
        return self._asked or (deadline.reason if time.monotonic() > deadline.when else None)

    def reason_on_any_rank(self, world: World) -> str | None:
        """Return the reason of the lowest rank that has one, or None. All ranks must call this.

        A signal may reach only one rank, and this lets all stop at the same step.
        """
        return next(filter(None, world.allgather(self.reason)), None)


def _allocation_left() -> float | None:
    """Return the seconds left in the Slurm allocation, or None if that is unknown.

    squeue is asked first, since SLURM_JOB_END_TIME does not show an extension.
    """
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
