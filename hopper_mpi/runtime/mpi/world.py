"""`World`, a group of ranks that exchange Python objects, with MPI or as one process without it.

MPI's own waiting keeps a core busy, which starves the working ranks of a crowded laptop. So every
wait here polls, and sleeps once it is clear that the answer is not imminent. Collective operations
are built from point-to-point messages, so that a group for each task needs no new communicator.
"""

import os
import pickle
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from hopper_mpi.support.polling import poll

T = TypeVar("T")

#: The MPI tag of the scheduler's instructions and of the reports to it. Between two ranks, the
#: messages of one tag keep their order.
ORDERS = 0
#: The MPI tag of the messages of `allgather`.
SHARING = 1
#: The MPI tag of the watchdog's signs of life.
HEARTBEATS = 2
#: The most seconds between two polls. More saves CPU time, but delays the answer.
_LONGEST_SLEEP = 0.005
#: The same while sending. A large message moves a piece at each poll, so this is short.
_LONGEST_SLEEP_IN_SENDING = 2e-5
#: For this many seconds a wait only yields the core, since a sleep would delay a quick answer.
_SPIN_FOR = 2e-4
#: A sleep lasts the time waited so far over this number, which bounds the share that it adds.
_WAIT_PER_SLEEP = 16
#: Held in every call to MPI. The main thread and the watchdog's thread must take turns, which is
#: all that some libraries allow.
MPI_LOCK = threading.RLock()


class World:
    """A group of ranks. `comm` is an mpi4py communicator, or None for a lone process.

    `members` lists the group by their numbers in `comm`, and is all of them by default. `rank` is
    this process's place in that list, and messages are addressed by such places.
    """

    def __init__(self, comm: Any = None, members: Iterable[int] | None = None) -> None:
        """Find this process's place among `members`. No other rank is contacted."""
        self.comm = comm
        with MPI_LOCK:
            #: This process's number in `comm`, and those of the whole group.
            self.number: int = comm.rank if comm else 0
            self.members = list(members or range(comm.size if comm else 1))
        self.rank = self.members.index(self.number)
        self.size = len(self.members)
        #: Called in every wait, here and in subgroups that are made later. It raises to end a run.
        self.alarm: Callable[[], None] = lambda: None
        self._sends: list[Any] = []

    def part(self, members: Iterable[int]) -> "World":
        """Return the subgroup of `members`, which are numbers in `comm` and include our own.

        Only its members need call this. A task's team of ranks, or a node's ranks, talk through
        one.
        """
        part = World(self.comm, members)
        part.alarm = self.alarm
        return part

    def free(self) -> None:
        """Free the communicator. MPI has a limited supply, and a script may run many jobs."""
        if self.comm:
            with MPI_LOCK:
                self.comm.Free()

    def wait_for(self, answer: Callable[[], T | None], longest_sleep: float = _LONGEST_SLEEP) -> T:
        """Call `answer()` until it returns a true value, and return that value.

        Between calls, `poll` lets rank 0 serve the other ranks, and this one sleeps for up to
        `longest_sleep` seconds.
        """
        start = time.perf_counter()
        while not (value := answer()):
            poll()
            self.alarm()
            waited = time.perf_counter() - start
            if waited < _SPIN_FOR:
                os.sched_yield()
            else:
                time.sleep(min(waited / _WAIT_PER_SLEEP, longest_sleep))
        return value

    def allgather(self, item: T) -> list[T]:
        """Return every rank's item, in rank order. All ranks of the group must call this.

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
        """Return the first rank's item on every rank. All ranks of the group must call this."""
        return self.allgather(item if self.rank == 0 else None)[0]

    def send(self, rank: int, message: object, kind: int = ORDERS) -> None:
        """Start sending `message` to `rank` with the tag `kind`, and return at once.

        A large message moves only while this rank calls `flush` or `receive`.
        """
        with MPI_LOCK:
            self._sends.append(self.comm.isend(message, self.members[rank], kind))

    def flush(self) -> bool:
        """Advance the pending sends, and return whether all are complete."""
        with MPI_LOCK:
            self._sends = [request for request in self._sends if not request.Test()]
        return not self._sends

    def finish_sending(self) -> None:
        """Wait until all pending sends are complete."""
        self.wait_for(self.flush, _LONGEST_SLEEP_IN_SENDING)

    def receive(self, kind: int = ORDERS, rank: int | None = None) -> Any:
        """Return a waiting message with the tag `kind`, from `rank` or from any, or else None.

        `rank` is a place in this group, or None for any sender. This does not wait.
        """
        if self.size == 1:
            return None
        self.flush()
        wanted = {"tag": kind} if rank is None else {"tag": kind, "source": self.members[rank]}
        with MPI_LOCK:
            # The first probe may only make the library look at its queues. Some libraries lack
            # matched probes, and under the lock no other thread can take the message.
            has_come = self.comm.iprobe(**wanted) or self.comm.iprobe(**wanted)
            return self.comm.recv(**wanted) if has_come else None
