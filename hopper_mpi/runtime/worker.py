"""A working rank's side of a campaign: join a team, do its task, report, and repeat."""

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

_PROGRESS_EVERY = 0.5


def _trim_heap() -> None:
    """glibc keeps the pages of freed arrays, which add some 20 MB to a campaign's peak."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):  # other C libraries lack it
        trim(0)


class Link(Protocol):
    """A team's line to the master."""

    def report(self, report: Report) -> None: ...

    def poll(self) -> Instruction | None: ...


class RemoteLink:
    def __init__(self, world: World) -> None:
        self.world = world

    def report(self, report: Report) -> None:
        self.world.send(0, report)
        if report.checkpoint or report.is_finished:
            self.world.finish_sending()  # or the master would wait on this rank's sweeps

    def poll(self) -> Instruction | None:
        return self.world.receive()


class _Stopped(Exception):
    """The task has been saved, and must end."""


class _TaskTeam(Ranks):
    """The team of one task. Only its first rank reports, and looks at the clock."""

    def __init__(self, worker: "Worker", ranks: list[int]) -> None:
        super().__init__(worker.world.part(ranks), worker.node_ranks)
        self._worker = worker
        self._is_ordered_to_stop = False
        self._is_save_due = False
        self.stop_reason: str | None = None
        self._started = self._saved = self._reported = time.monotonic()

    def allgather(self, item: T) -> list[T]:
        """Gather every rank's item, and with it the checkpoint and stop flags."""
        if self.rank == 0 and self._worker.link.poll() == "stop":
            self._is_ordered_to_stop = True
        save = time.monotonic() - self._saved >= self._worker.job.checkpoint_every
        stop = self._worker.stopper.reason or ("the master" if self._is_ordered_to_stop else None)
        items, saves, stops = zip(*super().allgather((item, save, stop)), strict=True)
        self._is_save_due = saves[0]
        self.stop_reason = next(filter(None, stops), None)
        return list(items)

    def pause(self, snapshot: Callable[[], State], progress: float) -> None:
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
    #: See `ranks_on_node`.
    node_ranks: list[int]
    link: Link
    stopper: Stopper

    def work(self) -> None:
        make_blocks(np.eye(3))  # numba starts up on all ranks now, not on each in turn in a task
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
        given = (task.problem, self.grids.get(task.grid), task.seed, task.inputs, task.checkpoint)
        return stage_named(task.stage).run(Work(*given, self.job, team))
