"""`python -m benchmarks.counting sweep …` is that sweep, with each rank counting its own work.

A rank's clock counts its CPU time, except while it waits. A message carries its sender's clock, and
sets its receiver's forward to that (Lamport 1978). So the clocks are those of ranks with a core
each, however few cores there are.
"""

import os
import sys
import time
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

from hopper_mpi.cli.main import main
from hopper_mpi.runtime.mpi.world import HEARTBEATS, ORDERS, World
from hopper_mpi.runtime.worker import Worker

_send, _receive, _wait_for, _perform = World.send, World.receive, World.wait_for, Worker._perform


class Clock:
    seconds = 0.0
    #: The CPU time at which it was started, or None while it stands.
    started: float | None = None

    @classmethod
    def run(cls, is_running: bool) -> bool:
        """Return whether it was running."""
        now = time.thread_time()
        was_running = cls.started is not None
        cls.seconds += now - (cls.started or now)
        cls.started = now if is_running else None
        return was_running


def send(self: World, rank: int, message: object, kind: int = ORDERS) -> None:
    if kind != HEARTBEATS:
        Clock.run(Clock.started is not None)
    _send(self, rank, (Clock.seconds, message), kind)


def receive(self: World, kind: int = ORDERS, rank: int | None = None) -> Any:
    sent, message = _receive(self, kind, rank) or (0.0, None)
    # A master that works serves the others meanwhile, and does not wait for them.
    if kind != HEARTBEATS and Clock.started is None:
        Clock.seconds = max(Clock.seconds, sent)
    return message


def timed(function: Any, is_running: bool) -> Any:
    def wrapper(*arguments: Any) -> Any:
        before = Clock.run(is_running)
        try:
            return function(*arguments)
        finally:
            Clock.run(before)

    return wrapper


if __name__ == "__main__":
    for owner, name, counting in [
        (World, "send", send),
        (World, "receive", receive),
        (World, "wait_for", timed(_wait_for, is_running=False)),
        (Worker, "_perform", timed(_perform, is_running=True)),
    ]:
        setattr(owner, name, counting)
    status = main()
    os.write(1, f"clock {Clock.seconds}\n".encode())
    sys.exit(status)
