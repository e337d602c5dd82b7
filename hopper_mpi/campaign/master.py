"""The master's side of a campaign. It runs in the pauses of the first ladder's own search."""

import time
from collections import deque

from hopper_mpi.campaign.ledger import Ledger
from hopper_mpi.campaign.messages import Assignment, Order, Report
from hopper_mpi.campaign.progress import Display
from hopper_mpi.campaign.queue import Queue
from hopper_mpi.campaign.stopping import Stopper
from hopper_mpi.campaign.tasks import Task
from hopper_mpi.campaign.world import World

_REFRESH_EVERY = 0.25


class Master:
    """Also the link of the ladder that the master's own rank leads."""

    def __init__(
        self,
        world: World,
        leaders: list[int],
        ledger: Ledger,
        tasks: list[Task],
        stopper: Stopper,
        display: Display,
    ) -> None:
        self.world, self.ledger, self.stopper, self.display = world, ledger, stopper, display
        saved = {path.stem for path in ledger.shelves.checkpoints}
        self.queue = Queue(tasks, {task for task in tasks if ledger.checkpoint_name(task) in saved})
        self.stop_reason: str | None = None
        self._active = set(leaders)
        self._waiting: deque[int] = deque()
        self._running: dict[int, Task] = {}
        self._progress: dict[int, float] = {}
        self._own_orders: deque[Order] = deque()
        self._count, self._work, self._work_done = len(tasks), sum(t.work for t in tasks), 0.0
        self._refreshed = 0.0

    def poll(self) -> Order | None:
        self.serve()
        return self._own_orders.popleft() if self._own_orders else None

    def serve(self) -> None:
        if World.alarm:
            World.alarm()
        while report := self.world.receive():
            self.report(report)
        self._stop(self.stopper.reason)
        if time.monotonic() - self._refreshed > _REFRESH_EVERY:
            self._refresh()

    def is_over(self) -> bool:
        self.serve()
        return not self._active and self.world.flush()

    def report(self, report: Report) -> None:
        task = self._running.get(report.rank)
        if task and report.checkpoint:
            self.ledger.save_checkpoint(task, report.checkpoint, report.seconds)
        if task and report.outcome:
            verdict = self.ledger.record(task, report.outcome, report.seconds)
            self._finish(task)
        self._progress[report.rank] = report.progress
        self._stop(report.stop_reason or self.stopper.reason)
        if report.free:
            self._running.pop(report.rank, None)
            self._waiting.append(report.rank)
            self._hand_out()
        if task and report.outcome:
            self._refresh()
            self.display.finished(task, verdict, report.seconds)

    def _finish(self, task: Task) -> None:
        self.queue.finish(task)
        self._work_done += task.work

    def _order(self, rank: int, order: Order) -> None:
        if rank == 0:
            self._own_orders.append(order)
        else:
            self.world.send(rank, order)
            if isinstance(order, Assignment):
                self.world.finish_sending()  # brief, since the ladder is waiting for it

    def _stop(self, reason: str | None) -> None:
        if reason and not self.stop_reason:
            self.stop_reason = reason
            self.display.say(f"Saving and stopping because of {reason}.")
            for rank in self._running:
                self._order(rank, "stop")
            self._hand_out()

    def _hand_out(self) -> None:
        while self._waiting:
            if self.stop_reason or not self.queue.unfinished:
                rank = self._waiting.popleft()
                self._active.remove(rank)
                self._order(rank, "dismiss")
            elif (task := self.queue.take()) and self.ledger.is_done(task):
                self._finish(task)  # an outline whose lawn turned out not to change
            elif task:
                rank = self._waiting.popleft()
                self._running[rank], self._progress[rank] = task, 0.0
                self._order(rank, self.ledger.assignment(task))
            else:
                return

    def _refresh(self) -> None:
        self.ledger.collection.publish_if_due()
        running = {task: self._progress[rank] for rank, task in self._running.items()}
        done = self._work_done + sum(task.work * part for task, part in running.items())
        self.display.update(
            self._count - self.queue.unfinished, self._count, done / (self._work or 1)
        )
        self.ledger.collection.claim.news = {
            "running": {str(task): part for task, part in running.items()},
            "seconds_left": self.display.seconds_left,
        }
        self._refreshed = time.monotonic()
