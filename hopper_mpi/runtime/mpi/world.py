"""The ranks of a run, with or without MPI.

MPI's own waiting burns a core, which starves the working ranks of a crowded laptop. So every wait
here polls, and sleeps once it is clear that the answer is not imminent.
"""

import contextlib
import os
import pickle
import re
import socket
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import numpy as np

T = TypeVar("T")
#: Small items travel in a slot of this many bytes, which saves a second exchange.
_SLOT = 256
_NAP = 0.005
#: A large message moves a piece at each poll, so its ranks must poll often.
_TRANSFER_NAP = 2e-5
_PIECE = 2**28
#: The main thread and the watchdog take turns with MPI, which is all that some libraries allow.
MPI_LOCK = threading.RLock()


def _unname_segments() -> None:
    """Remove the names of the shared memory that MPICH has mapped here, once all ranks have it.

    A kill would leave them behind, and a requeued job, which has the same id, would hang on them.
    """
    with contextlib.suppress(OSError):
        maps = Path("/proc/self/maps").read_text(errors="replace")
        for name in set(re.findall(r"(?m) (/dev/shm/mpich_(?:vci_|shm_)\w+)$", maps)):
            Path(name).unlink(missing_ok=True)


class World:
    """A group of ranks. `comm` is an mpi4py communicator, or None for a lone process."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank: int = comm.rank if comm else 0
        self.size: int = comm.size if comm else 1
        #: Called while waiting, so that the master can serve others meanwhile.
        self.idle: Callable[[], None] = lambda: None
        #: Called in every wait, here and in groups split off later. It raises if the run must end.
        self.alarm: Callable[[], None] = lambda: None
        self._sends: list[Any] = []
        #: Every communicator that has been split off, at any remove.
        self._offspring: list[Any] = []

    def split(self, colour: int) -> "World":
        self.share(None)  # splitting itself would spin until the last rank came
        with MPI_LOCK:
            part = World(self.comm.Split(colour, self.rank) if self.comm else None)
        part.alarm, part._offspring = self.alarm, self._offspring
        self._offspring += [part.comm] if part.comm else []
        self.share(None)
        _unname_segments()
        return part

    def free(self) -> None:
        """A script may run many campaigns, and MPI has only so many communicators."""
        with MPI_LOCK:
            while self._offspring:
                self._offspring.pop().Free()

    def split_by_host(self) -> "World":
        if self.size == 1:
            return World()
        hosts = self.share(socket.gethostname())
        return self.split(hosts.index(hosts[self.rank]))

    def fill(self, array: "np.ndarray") -> None:
        """Copy the first rank's bytes into everyone's, in pieces that any MPI library can count."""
        for first in range(0, len(array), _PIECE) if self.size > 1 else ():
            self._complete(_TRANSFER_NAP, self.comm.Ibcast, array[first : first + _PIECE])

    def _complete(self, longest_nap: float, start: Callable[..., Any], *buffers: object) -> None:
        with MPI_LOCK:
            request = start(*buffers)

        def is_complete() -> bool:
            with MPI_LOCK:
                return request.Test()

        self.wait_for(is_complete, longest_nap)

    def wait_for(self, answer: Callable[[], T | None], longest_nap: float = _NAP) -> T:
        start = time.perf_counter()
        while not (value := answer()):
            self.idle()
            self.alarm()
            waited = time.perf_counter() - start
            if waited < 2e-4:
                os.sched_yield()
            else:
                time.sleep(min(waited / 16, longest_nap))
        return value

    def share(self, item: T) -> list[T]:
        """Every rank's item, in rank order."""
        if self.size == 1:
            return [item]
        data = pickle.dumps(item)
        slot = (len(data).to_bytes(8, "little") + data[: _SLOT - 8]).ljust(_SLOT)
        buffer = bytearray(_SLOT * self.size)
        self._complete(_NAP, self.comm.Iallgather, slot, buffer)
        starts = range(0, len(buffer), _SLOT)
        sizes = [int.from_bytes(buffer[start : start + 8], "little") for start in starts]
        offsets = [start + 8 for start in starts]
        if max(sizes) > _SLOT - 8:
            buffer = bytearray(sum(sizes))
            offsets = [sum(sizes[:i]) for i in range(self.size)]
            self._complete(_TRANSFER_NAP, self.comm.Iallgatherv, data, [buffer, sizes])
        return [pickle.loads(memoryview(buffer)[offset:]) for offset in offsets]

    def broadcast(self, item: Any) -> Any:
        """The first rank's item."""
        return self.share(item if self.rank == 0 else None)[0]

    def send(self, rank: int, message: object) -> None:
        """Start sending. A large message moves only while this rank calls `flush` or `receive`."""
        with MPI_LOCK:
            self._sends.append(self.comm.isend(message, rank))

    def flush(self) -> bool:
        """Whether everything has been sent."""
        with MPI_LOCK:
            self._sends = [request for request in self._sends if not request.Test()]
        return not self._sends

    def finish_sending(self) -> None:
        self.wait_for(self.flush, _TRANSFER_NAP)

    def receive(self) -> Any:
        """A message from any rank, or None."""
        if self.size == 1:
            return None
        self.flush()
        # The first probe may only make the library look at its queues.
        with MPI_LOCK:
            message = self.comm.improbe() or self.comm.improbe()
            return message.recv() if message else None
