"""A working rank's side of a campaign: join a team, do its task, report, and repeat.

A task is one kind of work (a stage) on one problem, and its team is the ranks that share it. The
master, on rank 0, forms the teams and stores their checkpoints and outcomes. `sweep.py` runs a
`Worker` on every rank that takes tasks.

`world` is the group of all MPI ranks, `stopper` collects requests to stop, such as signals and
deadlines, and `link` is this rank's connection to the master. A problem says which optimum is
sought, and a grid is the set of sites on the sphere that is used for it.
"""

import contextlib
import ctypes
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from hopper_mpi.grids.blocks import make_blocks
from hopper_mpi.grids.grid import Grid
from hopper_mpi.jobs.job import Job
from hopper_mpi.runtime.messages import Assignment, Instruction, Report, TaskMessage
from hopper_mpi.runtime.mpi.ranks import Ranks
from hopper_mpi.runtime.mpi.stopping import Stopper
from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.stages import stage_named
from hopper_mpi.stages.stage import Work
from hopper_mpi.support.team import State, T, Team

#: The least seconds between a team's reports of progress. Less gives the master more to read.
_PROGRESS_EVERY = 0.5


def _trim_heap() -> None:
    """Return freed memory to the system. glibc keeps it, adding some 20 MB to a run's peak."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):  # other C libraries lack it
        trim(0)


class Link(Protocol):
    """A team's connection to the master. On rank 0, that is the `Master` object itself."""

    def report(self, report: Report) -> None:
        """Deliver a report to the master."""

    def poll(self) -> Instruction | None:
        """Return the master's next instruction to this rank, or None. Do not wait."""


class RemoteLink:
    """The `Link` of any rank but 0, which uses MPI messages."""

    def __init__(self, world: World) -> None:
        """Talk to the master through `world`, in which it is rank 0."""
        self.world = world

    def report(self, report: Report) -> None:
        """Send a report to the master, and wait for delivery if it holds a state or outcome."""
        self.world.send(0, report)
        if report.checkpoint or report.is_finished:
            self.world.finish_sending()  # a large message moves only while its sender polls

    def poll(self) -> Instruction | None:
        """Return the master's next instruction to this rank, or None. Do not wait."""
        return self.world.receive()


class _Stopped(Exception):
    """The task has been saved, and must end."""


class _TaskTeam(Ranks):
    """The team of one task. Its first rank reports, and decides when a checkpoint is due."""

    def __init__(self, worker: "Worker", ranks: list[int]) -> None:
        """Join the team of `ranks`, which includes `worker`'s own, and start the task's clocks."""
        super().__init__(worker.world.part(ranks), worker.node_ranks)
        self._worker = worker
        self._is_ordered_to_stop = False
        self._is_save_due = False
        self.stop_reason: str | None = None
        #: On the monotonic clock: the task's start, its last checkpoint and its last report.
        self._started = self._saved = self._reported = time.monotonic()

    def allgather(self, item: T) -> list[T]:
        """Gather every rank's item, and with it the checkpoint and stop flags.

        All ranks thus agree on what the next `pause` must do, with no further message.
        """
        if self.rank == 0 and self._worker.link.poll() == "stop":
            self._is_ordered_to_stop = True
        save = time.monotonic() - self._saved >= self._worker.job.checkpoint_every
        stop = self._worker.stopper.reason or ("the master" if self._is_ordered_to_stop else None)
        items, saves, stops = zip(*super().allgather((item, save, stop)), strict=True)
        self._is_save_due = saves[0]
        self.stop_reason = next(filter(None, stops), None)
        return list(items)

    def pause(self, snapshot: Callable[[], State], progress: float) -> None:
        """Send the master a checkpoint or the progress, if due. Raise `_Stopped` on a stop.

        A task calls this wherever it could resume. `snapshot()` returns its state, and `progress`
        is the share that is done, from 0 to 1.
        """
        stop = self.stop_reason
        if stop or self._is_save_due:
            self.report(free=bool(stop), progress=progress, checkpoint=snapshot(), stop_reason=stop)
            self._saved = time.monotonic()
            self._is_save_due = False
            if stop:
                raise _Stopped
        elif time.monotonic() - self._reported > _PROGRESS_EVERY:
            self.report(progress=progress)

    def report(self, **news: Any) -> None:
        """Send the master a `Report` with the fields in `news`, from the first rank only."""
        self._reported = time.monotonic()
        if self.rank == 0:
            seconds = self._reported - self._started
            self._worker.link.report(Report(self.world.number, seconds=seconds, **news))


@dataclass
class Worker:
    """One rank, which joins one team after another."""

    job: Job
    grids: dict[str, Grid]
    world: World
    #: The ranks that can share memory with this one, itself included.
    node_ranks: list[int]
    link: Link
    stopper: Stopper

    def work(self) -> None:
        """Do the tasks that the master sends, until it dismisses this rank."""
        # Start numba on all ranks at once, so that they do not each hold up a task in turn.
        make_blocks(np.eye(3))
        while (instruction := self.world.wait_for(self.link.poll)) != "dismiss":
            if isinstance(instruction, TaskMessage):  # a "stop" is for a task that has just ended
                team = _TaskTeam(self, instruction.ranks)
                with contextlib.suppress(_Stopped):
                    outcome = self._perform(team.world.broadcast(instruction.assignment), team)
                    team.report(
                        is_finished=True, outcome=outcome, free=True, stop_reason=team.stop_reason
                    )
                _trim_heap()

    def _perform(self, task: Assignment, team: Team) -> object:
        """Run the task's stage on this team, and return its outcome.

        The stage gets None for the grid if the task has none.
        """
        given = (task.problem, self.grids.get(task.grid), task.seed, task.inputs, task.checkpoint)
        return stage_named(task.stage).run(Work(*given, self.job, team))
