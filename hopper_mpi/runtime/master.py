"""The master's side of a campaign. It runs between the steps of its own rank's tasks."""

import time
from collections import deque
from dataclasses import dataclass

from hopper_mpi.runtime.ledger import Ledger
from hopper_mpi.runtime.messages import Instruction, Report, TaskMessage
from hopper_mpi.runtime.mpi.stopping import Stopper
from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.runtime.progress import Display
from hopper_mpi.runtime.queue import Queue, working_ranks
from hopper_mpi.stages.stage import Task
from hopper_mpi.support.polling import polling_with

_REFRESH_EVERY, _SERVE_EVERY = 0.25, 0.002


@dataclass
class _Running:
    task: Task
    ranks: list[int]
    progress: float = 0.0


class Master:
    """Hands out tasks and records them. It is also the `Link` of a team that its rank leads."""

    def __init__(
        self, world: World, ledger: Ledger, tasks: list[Task], stopper: Stopper, display: Display
    ) -> None:
        self.world = world
        self.ledger = ledger
        self.stopper = stopper
        self.display = display
        self.stop_reason: str | None = None
        #: The tasks and their work: in all, and so far.
        self._count = self._done = 0
        self._work = self._work_done = 0.0
        self._enqueue(tasks)
        self._free = list(working_ranks(world.size))
        #: By the first rank of each team.
        self._running: dict[int, _Running] = {}
        self._own_instructions: deque[Instruction] = deque()
        self._refreshed = self._served = 0.0
        self._failure: Exception | None = None

    def _enqueue(self, tasks: list[Task]) -> None:
        saved = {path.stem for path in self.ledger.checkpoints}
        started = {task for task in tasks if saved and self.ledger.checkpoint_name(task) in saved}
        self.queue = Queue(
            tasks, len(working_ranks(self.world.size)), self.ledger.job.ranks_per_ladder, started
        )
        self._count += sum(not task.is_spare for task in tasks)
        self._work += sum(task.work for task in tasks)

    @property
    def _work_left(self) -> float:
        begun = sum(team.task.work * team.progress for team in self._running.values())
        return self._work - self._work_done - begun

    def poll(self) -> Instruction | None:
        self.serve()
        return self._own_instructions.popleft() if self._own_instructions else None

    def serve(self) -> None:
        self._raise_failure()
        self.world.alarm()
        with polling_with(None):
            while report := self.world.receive():
                self.report(report)
            self._stop(self.stopper.reason)
            self._hand_out()
            if time.monotonic() - self._refreshed > _REFRESH_EVERY:
                self._refresh()
        self._served = time.monotonic()

    def serve_if_due(self) -> None:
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
        return not (self._running or self._free) and self.world.flush()

    def report(self, report: Report) -> None:
        self._raise_failure()
        team = self._running[report.rank]
        team.progress = report.progress
        if report.checkpoint:
            self.ledger.save_checkpoint(team.task, report.checkpoint, report.seconds)
        if report.free:
            self._free = sorted(self._free + self._running.pop(report.rank).ranks)
        self._stop(report.stop_reason or self.stopper.reason)
        if report.is_finished:
            verdict = self.ledger.record(team.task, report.outcome, report.seconds)
            self._finish(team.task)
            self._hand_out()
            self._refresh()
            self.display.finished(str(team.task), verdict, report.seconds)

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

    def _stop(self, reason: str | None) -> None:
        if reason and not self.stop_reason:
            self.stop_reason = reason
            self.display.say(f"Saving and stopping because of {reason}.")
            for rank in self._running:
                self._instruct(rank, "stop")

    def _hand_out(self) -> None:
        while self._free and not self.stop_reason and (task := self.queue.first):
            if self.ledger.is_done(task):  # what it needs has turned out not to change anything
                self.queue.take()
                self._finish(task)
                continue
            size = self.queue.size_for(task, len(self._free), self._work_left)
            if size > len(self._free):
                return
            self.queue.take()
            self._call_team(task, size)
        while self._free and (self.stop_reason or not self.queue.unfinished):
            self._instruct(self._free.pop(), "dismiss")

    def _call_team(self, task: Task, size: int) -> None:
        ranks = self._free[:size]
        del self._free[:size]
        self._running[ranks[0]] = _Running(task, ranks)
        self._instruct(ranks[0], TaskMessage(ranks, self.ledger.assignment(task)))
        for rank in ranks[1:]:
            self._instruct(rank, TaskMessage(ranks, None))
        with polling_with(None):
            self.world.finish_sending()  # brief, since the team is waiting for it

    def _refresh(self) -> None:
        self.ledger.store.publish_if_due()
        running = {team.task: team.progress for team in self._running.values()}
        done = (self._work - self._work_left) / (self._work or 1)
        self.display.update(self._done, self._count, min(done, 1))
        self.ledger.store.claim.news = {
            "running": {str(task): part for task, part in running.items()},
            "seconds_left": self.display.seconds_left,
        }
        self._refreshed = time.monotonic()
