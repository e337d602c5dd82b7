"""The scheduler of a campaign, which is all the work for one results file.

The master runs on rank 0, where `sweep.lead` makes it. It gives each task (one kind of work on one
problem) to a team of free ranks, reads the teams' reports, and has the `Ledger` store their
checkpoints and outcomes. Rank 0 usually works on tasks too, so the master has no loop of its own:
long loops poll `Master.serve_if_due`. "Work" is an estimated count of operations, which stands in
for time.

`world` is the group of all MPI ranks, `stopper` collects requests to stop, such as signals and
deadlines, and `display` shows progress. The `Ledger` knows which tasks the results file holds. A
spare task is one that is seldom needed.
"""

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

#: Seconds between updates of the display and of the status. Less is livelier, but costs rank 0
#: time.
_REFRESH_EVERY = 0.25
#: The least seconds between two rounds of serving from inside rank 0's own task. Less keeps the
#: other ranks waiting less, but interrupts that task more.
_SERVE_EVERY = 0.002


@dataclass
class _Running:
    """A task in progress, with its team's ranks and the share of it that is done, from 0 to 1."""

    task: Task
    ranks: list[int]
    progress: float = 0.0


class Master:
    """Hands out tasks and records their outcomes.

    `tasks` lists those that are left to do, each after its prerequisites. When rank 0 leads a team,
    that team calls `report` and `poll` directly, in place of sending messages: see `worker.Link`.
    """

    def __init__(
        self, world: World, ledger: Ledger, tasks: list[Task], stopper: Stopper, display: Display
    ) -> None:
        """Queue `tasks`, with every working rank free. None starts until the first `serve`."""
        self.world = world
        self.ledger = ledger
        self.stopper = stopper
        self.display = display
        self.stop_reason: str | None = None
        #: The number of tasks, in all and finished. Spare ones, which seldom run, are not counted.
        self._count = self._done = 0
        #: The work of the tasks, in all and finished.
        self._work = self._work_done = 0.0
        self._enqueue(tasks)
        self._free = list(working_ranks(world.size))
        #: The tasks in progress, by the first rank of each one's team.
        self._running: dict[int, _Running] = {}
        #: The instructions for rank 0 itself, which need no MPI.
        self._own_instructions: deque[Instruction] = deque()
        self._refreshed = self._served = 0.0
        self._failure: Exception | None = None

    def _enqueue(self, tasks: list[Task]) -> None:
        """Replace the queue by one of `tasks`, in which those with a checkpoint go first."""
        saved = {path.stem for path in self.ledger.checkpoints}
        started = {task for task in tasks if saved and self.ledger.checkpoint_name(task) in saved}
        self.queue = Queue(
            tasks, len(working_ranks(self.world.size)), self.ledger.job.ranks_per_ladder, started
        )
        self._count += sum(not task.is_spare for task in tasks)
        self._work += sum(task.work for task in tasks)

    @property
    def _work_left(self) -> float:
        """Return the work that remains, allowing for the progress of running tasks."""
        begun = sum(team.task.work * team.progress for team in self._running.values())
        return self._work - self._work_done - begun

    def poll(self) -> Instruction | None:
        """Serve the teams, and return the next instruction for rank 0 itself, if any.

        Rank 0's own worker calls this where other ranks would look for an MPI message.
        """
        self.serve()
        return self._own_instructions.popleft() if self._own_instructions else None

    def serve(self) -> None:
        """Do one round of scheduling: read reports, pass on any stop, and start ready tasks.

        Polling is switched off meanwhile, so that serving cannot call itself. `world.alarm` raises
        if a rank has been lost.
        """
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
        """Serve from inside rank 0's own task, at most once in `_SERVE_EVERY` seconds.

        An error is kept until the next `serve` or `report`, since the task might catch it as one of
        its own.
        """
        if not self._failure and time.monotonic() - self._served > _SERVE_EVERY:
            try:
                self.serve()
            except Exception as error:
                self._failure = error

    def _raise_failure(self) -> None:
        """Raise the error that `serve_if_due` has kept, if any."""
        if failure := self._failure:
            self._failure = None
            raise failure

    def is_over(self) -> bool:
        """Serve, and return whether all ranks are dismissed and all messages sent.

        Rank 0 waits on this before it writes the results file for the last time.
        """
        self.serve()
        return not (self._running or self._free) and self.world.flush()

    def report(self, report: Report) -> None:
        """Act on a team's report: save its checkpoint, free its ranks, or store its outcome."""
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
        """Count a task as done. After the last, queue any tasks that outcomes have added."""
        self.queue.finish(task)
        self._work_done += task.work
        self._done += not task.is_spare
        if not self.queue.unfinished:
            self._enqueue(self.ledger.further_tasks())
            self._refresh()

    def _instruct(self, rank: int, instruction: Instruction) -> None:
        """Send an instruction to `rank`, or keep it for `poll` if that is rank 0 itself."""
        if rank == 0:
            self._own_instructions.append(instruction)
        else:
            self.world.send(rank, instruction)

    def _stop(self, reason: str | None) -> None:
        """Tell every team to save and stop, unless `reason` is None or they have been told."""
        if reason and not self.stop_reason:
            self.stop_reason = reason
            self.display.say(f"Saving and stopping because of {reason}.")
            for rank in self._running:
                self._instruct(rank, "stop")

    def _hand_out(self) -> None:
        """Start ready tasks in order while ranks suffice. At the end, dismiss the free ranks."""
        while self._free and not self.stop_reason and (task := self.queue.first):
            if self.ledger.is_done(task):  # its prerequisites changed nothing that it reads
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
        """Send `task` to the `size` lowest free ranks. Only the first gets its inputs."""
        ranks = self._free[:size]
        del self._free[:size]
        self._running[ranks[0]] = _Running(task, ranks)
        self._instruct(ranks[0], TaskMessage(ranks, self.ledger.assignment(task)))
        for rank in ranks[1:]:
            self._instruct(rank, TaskMessage(ranks, None))
        with polling_with(None):
            self.world.finish_sending()  # brief, since the team is waiting for it

    def _refresh(self) -> None:
        """Update the results file if that is due, the display, and what `status` reads."""
        self.ledger.store.publish_if_due()
        running = {team.task: team.progress for team in self._running.values()}
        done = (self._work - self._work_left) / (self._work or 1)
        self.display.update(self._done, self._count, min(done, 1))
        # The claim is a file beside the results, which shows other processes that this run is
        # alive.
        self.ledger.store.claim.news = {
            "running": {str(task): part for task, part in running.items()},
            "seconds_left": self.display.seconds_left,
        }
        self._refreshed = time.monotonic()
