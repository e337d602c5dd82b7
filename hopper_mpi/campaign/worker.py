"""A ladder's side of a campaign: take a task, do it, report, and repeat."""

import time
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from hopper_mpi.campaign.job import Job
from hopper_mpi.campaign.master import Master
from hopper_mpi.campaign.messages import Assignment, Failure, Order, Report
from hopper_mpi.campaign.node import Node
from hopper_mpi.campaign.stopping import Stopper
from hopper_mpi.campaign.tasks import Stage
from hopper_mpi.campaign.world import World
from hopper_mpi.grids.blocks import make_blocks
from hopper_mpi.grids.grid import Grid
from hopper_mpi.search.pipeline import Search
from hopper_mpi.search.regimes import recipe_for
from hopper_mpi.search.starts import Offer
from hopper_mpi.team import State, Team

_PROGRESS_EVERY = 0.5


class Link(Protocol):
    """A ladder's line to the master."""

    def report(self, report: Report) -> None: ...

    def poll(self) -> Order | None: ...


class RemoteLink:
    def __init__(self, world: World) -> None:
        self.world = world

    def report(self, report: Report) -> None:
        self.world.send(0, report)
        if report.checkpoint or report.outcome is not None:
            self.world.finish_sending()  # or the master would wait on this rank's sweeps

    def poll(self) -> Order | None:
        return self.world.receive()


class _Stopped(Exception):
    """The search has been saved, and must end."""


class Worker(Team):
    """One rank of a ladder. Only the first has a link, and it alone looks at the clock."""

    def __init__(
        self, job: Job, grids: dict[str, Grid], ladder: World, leader: int, stopper: Stopper
    ) -> None:
        self.job, self.grids, self.ladder, self.leader = job, grids, ladder, leader
        self.rank, self.size, self.stopper = ladder.rank, ladder.size, stopper
        self.link: Link | None = None
        self._node = Node(ladder)
        self.seat, self.seats = self._node.ranks.rank, self._node.ranks.size
        self._ordered_to_stop = False
        self._stop: str | None = None
        self._save = False
        self._started = self._saved = self._reported = 0.0

    def serve_as(self, master: Master) -> None:
        """On the master's own rank, which serves the other ladders whenever it waits."""
        self.link = master
        self.ladder.idle = self._node.ranks.idle = master.serve

    def zeros(self, shape: tuple[int, ...], dtype: Any) -> np.ndarray:
        return self._node.zeros(shape, dtype)

    def meet(self) -> None:
        self._node.meet()

    def once(self, build: Callable[[], Any]) -> Any:
        return self._node.once(build)

    def share(self, item: Any) -> list[Any]:
        """Wishes to save or stop ride along with the search's own exchanges."""
        save = False
        if self.link:
            self._ordered_to_stop |= self.link.poll() == "stop"
            save = time.monotonic() - self._saved >= self.job.checkpoint_every
        stop = self.stopper.reason or ("the master" if self._ordered_to_stop else None)
        items, saves, stops = zip(*self.ladder.share((item, save, stop)), strict=True)
        self._save, self._stop = saves[0], next(filter(None, stops), None)
        return list(items)

    def pause(self, snapshot: Callable[[], State], progress: float) -> None:
        stop, save = self._stop, self._save
        if stop or save:
            checkpoint = snapshot()
            self._report(
                free=bool(stop), progress=progress, checkpoint=checkpoint, stop_reason=stop
            )
            self._saved, self._save = time.monotonic(), False
            if stop:
                raise _Stopped
        elif time.monotonic() - self._reported > _PROGRESS_EVERY:
            self._report(progress=progress)

    def _report(self, **news: Any) -> None:
        self._reported = time.monotonic()
        if self.link:
            self.link.report(Report(self.leader, seconds=self._reported - self._started, **news))

    def _next_order(self) -> Order:
        order = "stop"
        while self.link and order == "stop":
            order = self.ladder.wait_for(self.link.poll)
            self._ordered_to_stop |= order == "stop"
        return self.ladder.broadcast(order)

    def work(self) -> None:
        make_blocks(np.eye(3))  # numba starts up on all ranks now, not on each in turn in a task
        self._report(free=True)
        while isinstance(order := self._next_order(), Assignment):
            self._started = self._saved = time.monotonic()
            try:
                outcome = self._perform(order)
            except _Stopped:
                continue
            self._report(outcome=outcome, free=True, stop_reason=self._stop)

    def _perform(self, order: Assignment) -> Any:
        grid = self.grids[order.grid]
        if order.stage == Stage.BOUND:
            from hopper_mpi.bounds.certify import certify

            return self.share(
                None if self.rank else certify(order.setup, order.jump, self.job.effort)
            )[0]
        if order.stage == Stage.SHARPEN:
            from hopper_mpi.outlines.sharpen import SharpeningError, sharpen

            lawns = list(np.unpackbits(np.asarray(order.lawns), axis=2, count=grid.size))
            try:
                return sharpen(
                    order.setup,
                    order.jump,
                    grid,
                    lawns,
                    order.offers,
                    self.job.effort,
                    self,
                    order.checkpoint,
                )
            except SharpeningError as error:
                return Failure(str(error))
        recipe = recipe_for(order.setup, order.jump, grid.size, self.job.settings)
        offers = [Offer(name, self.grids[on], *rest) for name, on, *rest in order.offers]
        search = Search(recipe, grid, order.seed, self, offers, order.stage == Stage.POLISH)
        if order.checkpoint:
            search.restore(order.checkpoint)
        return search.run()
