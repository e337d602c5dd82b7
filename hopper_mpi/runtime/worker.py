"""A team's side of a campaign: take a task, do it, report, and repeat."""

import time
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from hopper_mpi.grids.blocks import make_blocks
from hopper_mpi.grids.grid import Grid
from hopper_mpi.jobs.job import Job
from hopper_mpi.runtime.master import Master
from hopper_mpi.runtime.messages import Assignment, Instruction, Report
from hopper_mpi.runtime.mpi.node import Node
from hopper_mpi.runtime.mpi.stopping import Stopper
from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.stages import stage_named
from hopper_mpi.stages.stage import Work
from hopper_mpi.support.team import State, T, Team

_PROGRESS_EVERY = 0.5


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


class Worker(Team):
    """One rank of a team. Only the first has a link, and it alone looks at the clock."""

    def __init__(
        self, job: Job, grids: dict[str, Grid], ranks: World, leader: int, stopper: Stopper
    ) -> None:
        self.job, self.grids, self.ranks, self.leader = job, grids, ranks, leader
        self.rank, self.size, self.stopper = ranks.rank, ranks.size, stopper
        self.link: Link | None = None
        self._node = Node(ranks)
        self.seat, self.seats = self._node.ranks.rank, self._node.ranks.size
        self._ordered_to_stop = False
        self._stop: str | None = None
        self._save = False
        self._started = self._saved = self._reported = 0.0

    def serve_as(self, master: Master) -> None:
        """On the master's own rank, which serves the other teams whenever it waits."""
        self.link = master
        self.ranks.idle = self._node.ranks.idle = master.serve

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
        return self._node.zeros(shape, dtype)

    def meet(self) -> None:
        self._node.meet()

    def once(self, build: Callable[[], T]) -> T:
        return self._node.once(build)

    def share(self, item: T) -> list[T]:
        """Wishes to save or stop ride along with the task's own exchanges."""
        save = False
        if self.link:
            self._ordered_to_stop |= self.link.poll() == "stop"
            save = time.monotonic() - self._saved >= self.job.checkpoint_every
        stop = self.stopper.reason or ("the master" if self._ordered_to_stop else None)
        items, saves, stops = zip(*self.ranks.share((item, save, stop)), strict=True)
        self._save = saves[0]
        self._stop = next(filter(None, stops), None)
        return list(items)

    def pause(self, snapshot: Callable[[], State], progress: float) -> None:
        stop, save = self._stop, self._save
        if stop or save:
            checkpoint = snapshot()
            self._report(
                free=bool(stop), progress=progress, checkpoint=checkpoint, stop_reason=stop
            )
            self._saved = time.monotonic()
            self._save = False
            if stop:
                raise _Stopped
        elif time.monotonic() - self._reported > _PROGRESS_EVERY:
            self._report(progress=progress)

    def _report(self, **news: Any) -> None:
        self._reported = time.monotonic()
        if self.link:
            self.link.report(Report(self.leader, seconds=self._reported - self._started, **news))

    def _next_instruction(self) -> Instruction:
        instruction: Instruction = "stop"
        while self.link and instruction == "stop":
            instruction = self.ranks.wait_for(self.link.poll)
            self._ordered_to_stop |= instruction == "stop"
        return self.ranks.broadcast(instruction)

    def work(self) -> None:
        make_blocks(np.eye(3))  # numba starts up on all ranks now, not on each in turn in a task
        self._report(free=True)
        while isinstance(instruction := self._next_instruction(), Assignment):
            self._started = self._saved = time.monotonic()
            try:
                outcome = self._perform(instruction)
            except _Stopped:
                continue
            self._report(is_finished=True, outcome=outcome, free=True, stop_reason=self._stop)

    def _perform(self, task: Assignment) -> object:
        given = (task.problem, self.grids[task.grid], task.seed, task.inputs, task.checkpoint)
        return stage_named(task.stage).run(Work(*given, self.job, self))
