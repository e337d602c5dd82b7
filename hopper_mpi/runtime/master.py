"""The master's side of a campaign. It runs between the steps of the first team's own tasks."""

import time
from collections import deque

from hopper_mpi.runtime.ledger import Ledger
from hopper_mpi.runtime.messages import Assignment, Instruction, Report
from hopper_mpi.runtime.mpi.stopping import Stopper
from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.runtime.progress import Display
from hopper_mpi.runtime.queue import Queue
from hopper_mpi.stages.stage import Task
from hopper_mpi.support.team import attending

_REFRESH_EVERY, _SERVE_EVERY = 0.25, 0.002


class Master:
    """Also the link of the team that the master's own rank leads."""

    def __init__(
        self,
        world: World,
        layout: list[range],
        ledger: Ledger,
        tasks: list[Task],
        stopper: Stopper,
        display: Display,
    ) -> None:
        self.world, self.ledger, self.stopper, self.display = world, ledger, stopper, display
        self._count, self._done, self._work, self._work_done = 0, 0, 0.0, 0.0
        self._enqueue(tasks)
        self.stop_reason: str | None = None
        self._active = {team.start for team in layout}
        #: The leaders of teams that were made for the longest tasks, and so are served first.
        self._sizes = {team.start: len(team) for team in layout}
        smallest = min(map(len, layout))
        self._favoured = deque(team.start for team in layout if len(team) >= 2 * smallest)
        self._waiting: deque[int] = deque()
        self._running: dict[int, Task] = {}
        self._progress: dict[int, float] = {}
        self._own_instructions: deque[Instruction] = deque()
        self._refreshed = self._served = 0.0
        self._failure: Exception | None = None

    def _enqueue(self, tasks: list[Task]) -> None:
        saved = {path.stem for path in self.ledger.checkpoints}
        started = {task for task in tasks if saved and self.ledger.checkpoint_name(task) in saved}
        self.queue = Queue(tasks, started)
        self._count += sum(not task.is_spare for task in tasks)
        self._work += sum(task.work for task in tasks)

    def poll(self) -> Instruction | None:
        self.serve()
        return self._own_instructions.popleft() if self._own_instructions else None

    def serve(self) -> None:
        self._raise_failure()
        self.world.alarm()
        with attending(None):
            while report := self.world.receive():
                self.report(report)
            self._stop(self.stopper.reason)
            if time.monotonic() - self._refreshed > _REFRESH_EVERY:
                self._refresh()
        self._served = time.monotonic()

    def attend(self) -> None:
        """Serve from inside a task. Errors wait, since the task might take them for its own."""
        if not self._failure and time.monotonic() - self._served > _SERVE_EVERY:
            try:
                self.serve()
            except Exception as error:
                self._failure = error

    def _raise_failure(self) -> None:
        if failure := self._failure:
            self._failure = None
            raise failure

    def is_over(self) -> bool:
        self.serve()
        return not self._active and self.world.flush()

    def report(self, report: Report) -> None:
        self._raise_failure()
        task = self._running.get(report.rank)
        if task and report.checkpoint:
            self.ledger.save_checkpoint(task, report.checkpoint, report.seconds)
        if task and report.is_finished:
            verdict = self.ledger.record(task, report.outcome, report.seconds)
            self._finish(task)
        self._progress[report.rank] = report.progress
        self._stop(report.stop_reason or self.stopper.reason)
        if report.free:
            self._running.pop(report.rank, None)
            self._waiting.append(report.rank)
            self._hand_out()
        if task and report.is_finished:
            self._refresh()
            self.display.finished(str(task), verdict, report.seconds)

    def _finish(self, task: Task) -> None:
        self.queue.finish(task)
        self._work_done += task.work
        self._done += not task.is_spare
        if not self.queue.unfinished:
            self._enqueue(self.ledger.further_tasks())
            self._refresh()

    def _instruct(self, rank: int, instruction: Instruction) -> None:
        if rank == 0:
            self._own_instructions.append(instruction)
        else:
            self.world.send(rank, instruction)
            if isinstance(instruction, Assignment):
                self.world.finish_sending()  # brief, since the team is waiting for it

    def _stop(self, reason: str | None) -> None:
        if reason and not self.stop_reason:
            self.stop_reason = reason
            self.display.say(f"Saving and stopping because of {reason}.")
            for rank in self._running:
                self._instruct(rank, "stop")
            self._hand_out()

    def _hand_out(self) -> None:
        while self._waiting:
            if self.stop_reason or not self.queue.unfinished:
                rank = self._waiting.popleft()
                self._active.remove(rank)
                self._instruct(rank, "dismiss")
            elif self._favoured and self._favoured[0] not in self._waiting:
                return
            elif (task := self.queue.take()) and self.ledger.is_done(task):
                self._finish(task)  # what it needs has turned out not to change anything
            elif task:
                largest = max(self._waiting, key=self._sizes.__getitem__)
                rank = self._favoured.popleft() if self._favoured else largest
                self._waiting.remove(rank)
                self._running[rank], self._progress[rank] = task, 0.0
                self._instruct(rank, self.ledger.assignment(task))
            else:
                return

    def _refresh(self) -> None:
        self.ledger.store.publish_if_due()
        running = {task: self._progress[rank] for rank, task in self._running.items()}
        done = self._work_done + sum(task.work * part for task, part in running.items())
        self.display.update(self._done, self._count, min(done / (self._work or 1), 1))
        self.ledger.store.claim.news = {
            "running": {str(task): part for task, part in running.items()},
            "seconds_left": self.display.seconds_left,
        }
        self._refreshed = time.monotonic()
