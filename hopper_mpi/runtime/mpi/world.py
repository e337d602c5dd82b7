"""The ranks of a run, with or without MPI.

MPI's own waiting burns a core, which starves the working ranks of a crowded laptop. So every wait
here polls, and sleeps once it is clear that the answer is not imminent. Groups of ranks talk by
plain messages, so that a team can be formed for each task at no cost.
"""

import os
import pickle
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from hopper_mpi.support.polling import poll

T = TypeVar("T")

#: The kinds of message, as MPI's tags. Between two ranks, those of one kind keep their order.
ORDERS, SHARING, HEARTBEATS = range(3)
#: In seconds. A large message moves a piece at each poll, so its sender must poll often.
_NAP, _TRANSFER_NAP = 0.005, 2e-5
#: The main thread and the watchdog take turns with MPI, which is all that some libraries allow.
MPI_LOCK = threading.RLock()


class World:
    """A group of ranks. `comm` is an mpi4py communicator, or None for a lone process."""

    def __init__(self, comm: Any = None, members: Iterable[int] | None = None) -> None:
        self.comm = comm
        with MPI_LOCK:
            #: This process's number in `comm`, and those of the whole group.
            self.number: int = comm.rank if comm else 0
            self.members = list(members or range(comm.size if comm else 1))
        self.rank = self.members.index(self.number)
        self.size = len(self.members)
        #: Called in every wait, here and in the parts that are made later. It raises to end a run.
        self.alarm: Callable[[], None] = lambda: None
        self._sends: list[Any] = []

    def part(self, members: Iterable[int]) -> "World":
        """Some of the ranks, this one among them, by their numbers in `comm`."""
        part = World(self.comm, members)
        part.alarm = self.alarm
        return part

    def free(self) -> None:
        """A script may run many campaigns, and MPI has only so many communicators."""
        if self.comm:
            with MPI_LOCK:
                self.comm.Free()

    def wait_for(self, answer: Callable[[], T | None], longest_nap: float = _NAP) -> T:
        start = time.perf_counter()
        while not (value := answer()):
            poll()
            self.alarm()
            waited = time.perf_counter() - start
            if waited < 2e-4:
                os.sched_yield()
            else:
                time.sleep(min(waited / 16, longest_nap))
        return value

    def allgather(self, item: T) -> list[T]:
        """Every rank's item, in rank order.

        In each round, a rank passes on all that it has, and so doubles it (Bruck et al. 1997).
        """
        if self.size == 1:
            return [item]
        held = [pickle.dumps(item)]  # from this rank on, around the group
        while (count := len(held)) < self.size:
            self.send((self.rank - count) % self.size, held[: self.size - count], SHARING)
            held += self.wait_for(lambda: self.receive(SHARING, (self.rank + count) % self.size))
        self.finish_sending()
        return [pickle.loads(held[rank - self.rank]) for rank in range(self.size)]

    def broadcast(self, item: Any) -> Any:
        """The first rank's item."""
        return self.allgather(item if self.rank == 0 else None)[0]

    def send(self, rank: int, message: object, kind: int = ORDERS) -> None:
        """Start sending. A large message moves only while this rank calls `flush` or `receive`."""
        with MPI_LOCK:
            self._sends.append(self.comm.isend(message, self.members[rank], kind))

    def flush(self) -> bool:
        """Whether everything has been sent."""
        with MPI_LOCK:
            self._sends = [request for request in self._sends if not request.Test()]
        return not self._sends

    def finish_sending(self) -> None:
        self.wait_for(self.flush, _TRANSFER_NAP)

    def receive(self, kind: int = ORDERS, rank: int | None = None) -> Any:
        """A message from that rank, or by default from any. None if none has come."""
        if self.size == 1:
            return None
        self.flush()
        wanted = {"tag": kind} if rank is None else {"tag": kind, "source": self.members[rank]}
        with MPI_LOCK:
            # The first probe may only make the library look at its queues. Some libraries lack
            # matched probes, and under the lock no other thread can take the message.
            has_come = self.comm.iprobe(**wanted) or self.comm.iprobe(**wanted)
            return self.comm.recv(**wanted) if has_come else None
