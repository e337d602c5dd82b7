"""Noticing a rank that has died, frozen or lost its network, for which MPI would wait for ever.

A thread on each rank trades heartbeat messages with a thread on the master, rank 0. It sends them
only while its rank's main thread uses the CPU, as that does both in working and in polling. So slow
work is no stall, and a hang on a lost file system is one. Silence ends the run within a limit,
which is the job key `stall_after`. `session.py` starts a `Watchdog` for each campaign.
"""

import contextlib
import math
import socket
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator

from hopper_mpi.runtime.mpi.launch import abort, is_mpi_error, report_mpi_error, within
from hopper_mpi.runtime.mpi.stopping import EXIT_STOPPED
from hopper_mpi.runtime.mpi.world import HEARTBEATS, MPI_LOCK, World
from hopper_mpi.support.errors import warn
from hopper_mpi.support.spelling import format_duration

#: The limit in seconds until the job is read. It equals the default of `stall_after`.
_FIRST_LIMIT = 600.0
#: Seconds between the thread's checks. Less reacts sooner, but interrupts the main thread more.
_TICK = 0.1
#: The master gives up at this share of the limit, so that it can save before the others do.
_MASTERS_SHARE = 0.7
#: The other ranks give up at this share of the limit: after the master, but within the limit.
_WORKERS_SHARE = 0.95
#: Seconds for which a heartbeat may be on its way, and so outlive the rank that sent it.
_DELIVERY = 1.0


class Stalled(BaseException):
    """Another rank is lost. This is raised in the main thread, which can then save its files."""


class Watchdog:
    """Watches the other ranks from a thread. All ranks of `world` must make one together."""

    def __init__(self, world: World) -> None:
        """Learn each rank's host, and start the thread, if there are peers and MPI allows one."""
        self.world = world
        #: The limit on silence, in seconds. The master sends its own with each heartbeat.
        self.limit = _FIRST_LIMIT
        self._cause: str | None = None
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None
        #: The heartbeats sent to each peer, so that `close` can collect those still on their way.
        self._sent = Counter[int]()
        self._received = 0
        #: The ranks that this one watches: the master watches all others, and they watch it.
        self._peers = range(1, world.size) if world.rank == 0 else range(1)
        #: When each peer was last known to be alive, on this rank's monotonic clock. The master's
        #: beats speak for all ranks, and so give the earliest of its own such times.
        self._alive_at = dict.fromkeys(self._peers, -math.inf)
        self._has_reported = False
        if world.size == 1:
            return
        with within(_FIRST_LIMIT):
            self._hosts = world.allgather(socket.gethostname())
            # The same ranks, with their own list of pending sends, for the heartbeats.
            self._line = world.part(world.members)
        from mpi4py import MPI

        if MPI.Query_thread() >= MPI.THREAD_SERIALIZED:
            self._thread = threading.Thread(target=self._watch, daemon=True)
            self._thread.start()
        elif world.rank == 0:
            warn("This MPI library allows only one thread, so a stalled rank will go unnoticed.")

    def check(self) -> None:
        """Raise Stalled if the thread has given up on a rank. The main thread calls this.

        It does so in every wait for a message, so that it can save and not wait for ever.
        """
        if self._cause:
            raise Stalled(self._cause)

    @contextlib.contextmanager
    def _turn(self) -> Iterator[bool]:
        """Try for the lock on MPI, and yield whether this thread got it.

        The attempt times out, since the main thread may be stuck in a call. An MPI error inside the
        block is reported once, and is not raised.
        """
        has_turn = MPI_LOCK.acquire(timeout=_TICK)
        try:
            yield has_turn
        except RuntimeError as error:
            if not is_mpi_error(error):
                raise
            if not self._has_reported:  # keep watching, since a lost rank shows by its silence
                report_mpi_error(error, self.world.rank)
            self._has_reported = True
        finally:
            if has_turn:
                MPI_LOCK.release()

    def _listen(self) -> list[int]:
        """Receive all waiting heartbeats, and return the ranks that sent them."""
        ranks = []
        with self._turn() as may_call:
            while may_call and (beat := self._line.receive(HEARTBEATS)):
                rank, limit, age = beat
                ranks.append(rank)
                self._alive_at[rank] = time.monotonic() - age
                if rank == 0 and limit != _FIRST_LIMIT:  # that one may have been overtaken
                    self.limit = limit
        self._received += len(ranks)
        return ranks

    def _beat(self) -> None:
        """Send each peer a heartbeat, which is (this rank, the limit, age).

        The master's age is the seconds since all ranks were last known to be alive. Others send 0.
        """
        age = time.monotonic() - min(self._alive_at.values()) if self.world.rank == 0 else 0.0
        for peer in self._peers:
            with self._turn() as may_call:
                if may_call:
                    self._line.send(peer, (self.world.rank, self.limit, age), HEARTBEATS)
                    self._sent[peer] += 1

    def _ticks(self) -> Iterator[float]:
        """Yield the elapsed seconds at every tick, until `close`.

        A gap counts as five ticks at most, so that suspending the whole job looks like no stall.
        """
        now = 0.0
        last = time.monotonic()
        while not self._closing.wait(_TICK):
            now += min(time.monotonic() - last, 5 * _TICK)
            last = time.monotonic()
            yield now

    def _watch(self) -> None:
        """Run the thread's loop: listen, send heartbeats, and give up on any silent peer.

        A heartbeat goes out every tenth of the limit, or every 5 s if that is sooner.
        """
        is_master = self.world.rank == 0
        limit = cpu_time = None
        for now in self._ticks():
            senders = self._listen()
            if limit != self.limit:
                # The others have kept the pace of the old limit, so their silence starts afresh.
                limit = self.limit
                heard = dict.fromkeys(self._peers, now)
                next_beat = now
            heard |= dict.fromkeys(senders, now)
            if now >= next_beat and _main_thread_clock() != cpu_time:
                next_beat = now + min(limit / 10, 5)
                cpu_time = _main_thread_clock()
                self._beat()
            allowed_silence = limit * (_MASTERS_SHARE if is_master else _WORKERS_SHARE)
            if silent := [peer for peer in self._peers if now - heard[peer] > allowed_silence]:
                self._give_up(silent, allowed_silence)

    def _give_up(self, silent: list[int], seconds: float) -> None:
        """Report that the ranks `silent` were not heard for `seconds`, and abort the run.

        The master first gives its main thread time to save.
        """
        names = ", ".join(f"rank {rank} on {self._hosts[rank]}" for rank in silent[:8])
        names += " and others" if len(silent) > 8 else ""
        self._cause = f"the silence of {names}"
        print(
            f"error on rank {self.world.rank}: Nothing was heard for {format_duration(seconds)} "
            f"from {names}: it has died, frozen or lost its network. Finished points are kept. "
            "Run the same command again to resume.",
            file=sys.stderr,
            flush=True,
        )
        # The main thread ends the run, unless it is itself stuck in a call to MPI.
        time.sleep(min(self.limit / 4, 30) if self.world.rank == 0 else 0)
        abort(EXIT_STOPPED)

    def call_roll(self, is_cut_short: Callable[[], object]) -> None:
        """Wait until every rank has been heard from afresh, or `is_cut_short()` is true.

        An error in MPI may come from a lost rank. If so, this rank ends meanwhile, and names it.
        """
        start = time.monotonic()
        while self._thread and self._thread.is_alive() and not is_cut_short():
            if min(self._alive_at.values()) > start + _DELIVERY:
                return
            time.sleep(_TICK / 4)  # each waking uses the CPU, which keeps our heartbeats going

    def close(self) -> None:
        """Wait until every rank has finished, and then take in the last heartbeats.

        No message is then left on its way when MPI ends.
        """
        if not self._thread:
            return
        self.world.allgather(None)
        with within(self.limit + 10):
            self._closing.set()
            self._thread.join()
            expected = sum(sent[self.world.rank] for sent in self.world.allgather(self._sent))
            for _ in range(expected - self._received):
                self._line.wait_for(lambda: self._line.receive(HEARTBEATS))
            self._line.finish_sending()


def _main_thread_clock() -> float:
    """Return the main thread's CPU seconds, or the wall clock where those cannot be read.

    If this has not moved since the last heartbeat, the thread is stuck, and none is sent.
    """
    if not hasattr(time, "pthread_getcpuclockid"):
        return time.monotonic()
    return time.clock_gettime(time.pthread_getcpuclockid(threading.main_thread().ident or 0))
