"""A campaign's tasks against its results file: what is left to do, and recording what is done.

A task is one kind of work (a stage) at one point (a problem on a grid), and the plan lists all of a
job's points and tasks. A task's signature is a digest of all that decides its outcome. Once the
task is done, the signature is stored in the point's result as a mark, so that later runs skip it.
Only the master, on rank 0, has a `Ledger`.

A `Key` identifies one result in the file, and `point.keys` lists a point's one or two. `job.theta`
holds the jump angles, and is empty for a job that only adds to stored results. A task's `work` is
its estimated cost, and a spare task is one that is seldom needed. To publish is to write pending
results and `store.notes` (the file's other groups) to disk.

A problem is the rules, area and jump angle for a lawn, the region on which the grasshopper must
land. A grid is a set of sites on the sphere. A team is the ranks that share one task, and
`master.py` and `sweep.py` call the methods here.
"""

import contextlib
import platform
import uuid
from collections.abc import Callable
from dataclasses import asdict, replace
from datetime import UTC, datetime
from functools import partial
from importlib import metadata

from hopper_mpi.jobs.checks import check_job
from hopper_mpi.jobs.job import Job
from hopper_mpi.jobs.starts import StartingLawns
from hopper_mpi.results.lawn import signatures
from hopper_mpi.results.result import Key, Tree, with_details
from hopper_mpi.runtime.backlog import FINISHED, PlannedTask, backlog, missing, tasks_tree
from hopper_mpi.runtime.messages import Assignment
from hopper_mpi.runtime.planning import free_results, make_plan
from hopper_mpi.stages.stage import Plan, Task, sign
from hopper_mpi.store.collection import Collection
from hopper_mpi.store.earlier.outlines import with_current_outlines
from hopper_mpi.store.earlier.searches import remove_second_pass
from hopper_mpi.store.parts import failures
from hopper_mpi.store.workspace import DamagedError
from hopper_mpi.support.errors import warn
from hopper_mpi.support.team import State
from hopper_mpi.support.version import __version__


def _now() -> str:
    """Return the time in UTC, as text for a run's record."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def _versioned(task: Task) -> str:
    """Return a second mark, which also says which version of its stage did the task."""
    return f"{task.signature}.{task.stage.version}"


class Ledger:
    """Keeps one run's plan, checkpoints and provenance in step with `store`, the results file.

    `planner()` makes the plan. It is called again whenever new results may have changed that.
    """

    def __init__(self, store: Collection, planner: Callable[[], Plan]) -> None:
        """Make the plan, name this run, and find what other jobs have left undone."""
        self.store = store
        self._planner = planner
        self.plan = planner()
        self.job = self.plan.job
        self.checkpoints = store.workspace.checkpoints
        self._run = f"{datetime.now(UTC):%Y%m%dT%H%M%S}-{uuid.uuid4().hex[:6]}"
        self._provenance: Tree = {}
        #: The seconds that earlier runs spent on each task that is in progress.
        self._earlier: dict[Task, float] = {}
        #: Whether a task has stored a result at a point other than its own since the last plan.
        self._has_grown = False
        # An earlier release may have signed this same job's tasks in another way.
        is_resumed = str(store.last_run.get("job")) == self.job.text
        plan = {"unfinished": store.plan.get("unfinished")} if is_resumed else store.plan
        #: What other jobs have left undone in this file.
        self._others = backlog(plan, store.last_run, store.by_path)

    @property
    def keys(self) -> set[Key]:
        """Return the keys of all the job's results. Two lawns at θ and π − θ give a point two."""
        return {key for point in self.plan.points for key in point.keys}

    def checkpoint_name(self, task: Task) -> str:
        """Return the name of the task's checkpoint: by default, a digest of signature and point."""
        return task.checkpoint_name or sign(task.signature, task.point.keys[0].path)

    def _is_marked(self, task: Task, key: Key) -> bool:
        """Return whether the result at `key` has the task's mark.

        With the job key `search_again`, a task that takes work needs the mark of its stage's
        current version.
        """
        is_again = self.job.search_again and task.work
        mark = _versioned(task) if is_again else task.signature
        return key in self.store.index and task.stage.is_recorded(mark, self.store.index[key])

    def is_done(self, task: Task) -> bool:
        """Return whether the task can be skipped, which its stage decides from the marks."""
        is_marked = all(self._is_marked(task, key) for key in task.point.keys)
        return task.stage.is_done(task, self.store, is_marked)

    def _left(self, tasks: list[Task]) -> list[Task]:
        """Return the tasks that are not done, and those that depend on them.

        Whether a task is up to date shows only once its prerequisites are done.
        """
        left: dict[Task, None] = {}
        for task in tasks:
            if any(need in left for need in task.needs) or not self.is_done(task):
                left[task] = None
        return list(left)

    def begin(self, ranks: int) -> list[Task]:
        """Record the run, store the results that need no work, and return the tasks left.

        `ranks` is the number of MPI ranks. A run that finds nothing to do leaves no record.
        """
        last = self.store.last_run
        was_stopped = self.job.theta and last and last.get("outcome") != FINISHED
        if was_stopped or not all(map(self.is_done, self.plan.tasks)):
            libraries = ("numpy", "numba", "h5py", "mpi4py")
            versions = {name: metadata.version(name) for name in libraries}
            self._provenance = {
                "job": self.job.text,
                "seed": self.job.seed[0],
                "started": _now(),
                "ranks": ranks,
                "versions": versions
                | {"hopper_mpi": __version__, "python": platform.python_version()},
                "settings": {key: repr(value) for key, value in asdict(self.job.settings).items()},
            }
            self.store.notes[f"runs/{self._run}"] = self._provenance
            self._note_plan()
            self.store.publish()
            if self.job.theta and self._others:
                warn(
                    f"Another job in {self.store.path} is unfinished, and this one leaves that "
                    f"undone: {missing(self._others)}. Sweep that job again to finish it."
                )
        if self.job.theta and self._put_free_results():  # which may lack parts of their own
            self.plan = self._planner()
            self._note_plan()
        return self._left(self.plan.tasks)

    def _put_free_results(self) -> int:
        """Store the results that follow from stored ones, as by mirroring, and count them.

        With two lawns, the best pair at π − θ mirrors that at θ, and so needs no search.
        """
        count = 0
        for point in self.plan.points:
            for result in free_results(point, self.store):
                self.store.put(replace(result, details={"run": self._run} | result.details))
                count += 1
        return count

    def further_tasks(self) -> list[Task]:
        """Plan again, once all tasks are done, and return those at any newly added points.

        A task that locates a change of shape, for one, stores results at angles between the job's.
        """
        if not self._has_grown:
            return []
        known = self.keys
        self.plan = self._planner()
        self._has_grown = False
        self._note_plan()
        return self._left([task for task in self.plan.tasks if task.point.keys[0] not in known])

    def end(self, stop_reason: str | None) -> None:
        """Note when and how the run ended. `stop_reason` is None if it finished."""
        if self._provenance:
            outcome = f"stopped by {stop_reason}" if stop_reason else FINISHED
            ending = {"ended": _now(), "outcome": outcome}
            self.store.notes[f"runs/{self._run}"] = self._provenance | ending

    def _note_plan(self) -> None:
        """Note this job's tasks, and other jobs' undone ones, in the file's group `plan`."""
        if not self.job.theta:
            return
        tasks = [
            PlannedTask(task.stage.name, key.path, task.signature)
            for task in self.plan.tasks
            if not task.is_spare
            for key in task.point.keys
        ]
        ours = set(tasks)
        self._others = [task for task in self._others if task not in ours]
        unfinished = {"unfinished": tasks_tree(self._others)}
        self.store.notes["plan"] = {"run": self._run} | tasks_tree(tasks) | unfinished

    def assignment(self, task: Task) -> Assignment:
        """Return what a team needs to run the task, with its inputs and any checkpoint.

        The master sends this as the task starts. Any outlines (lawns as polygons) in a checkpoint
        from an earlier release are converted to today's form.
        """
        name = self.checkpoint_name(task)
        point = task.point
        try:
            saved = self.checkpoints.load(name) or {}
        except DamagedError as error:
            warn(f"The checkpoint of {task} is damaged ({error}). That task starts again.")
            self.checkpoints.remove(name)
            saved = {}
        self._earlier[task] = saved.get("seconds", 0.0)
        inputs = task.stage.inputs(task, self.plan, self.store)
        state = with_current_outlines(saved.get("search"), point.problem)
        return Assignment(task.stage.name, point.problem, point.grid, task.seed, inputs, state)

    def save_checkpoint(self, task: Task, state: State, seconds: float) -> None:
        """Save a task's `state`, after checking that this run still owns the results file.

        `seconds` is the time that this run has spent on the task.
        """
        self.store.claim.check()
        saved = {"point": str(task), "search": state, "seconds": self._earlier[task] + seconds}
        self.checkpoints.save(self.checkpoint_name(task), saved)

    def record(self, task: Task, outcome: object, seconds: float) -> str:
        """Store a task's results, remove its checkpoint, and return a summary for the log.

        `outcome` is what the stage returned, after `seconds` in this run. A result that notes a
        failure gets no mark, so the next run tries again.
        """
        keys = task.point.keys
        name = self.checkpoint_name(task)
        seconds += self._earlier.pop(task)
        notes = {"run": self._run, "effort": self.job.effort, "seconds": seconds}
        for result in task.stage.results(task, outcome, self.store, notes):
            if result.key not in keys:
                self._has_grown = True
            elif causes := failures(result):
                warn(" ".join(causes))
            else:
                done = [*signatures(result), task.signature, _versioned(task)]
                result = with_details(result, searches=" ".join(done))
            self.store.put(result)
        self.checkpoints.remove(name)
        return str(self.store.index[keys[0]])

    def tidy(self) -> None:
        """Remove the checkpoints and other work files that only an unfinished campaign needs.

        This is called once a run has done all its tasks. `remove_second_pass` clears work files
        that earlier releases left.
        """
        remove_second_pass(self.store.workspace)
        if any(self.checkpoints):
            for task in self.plan.tasks:
                self.checkpoints.remove(self.checkpoint_name(task))


def open_ledger(job: Job, stack: contextlib.ExitStack) -> Ledger:
    """Check the job, open its results file, and return their ledger. Bad input raises here.

    The file stays open until `stack` closes. A job with no angles needs an existing file, which it
    adopts even if another program wrote it.
    """
    grids, warnings = check_job(job)
    starts = StartingLawns(job.starts)
    for warning in warnings:
        warn(warning)
    store = stack.enter_context(Collection(job.output, adopting=not job.theta))
    grids = {name: store.add_grid(grid) for name, grid in grids.items()}
    return Ledger(store, partial(make_plan, job, grids, starts, store))
