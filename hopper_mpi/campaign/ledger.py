"""A campaign's tasks against its results file: what is left to do, and recording what is done."""

import platform
import uuid
from dataclasses import asdict, replace
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

import numpy as np

from hopper_mpi import __version__
from hopper_mpi.campaign import outcomes
from hopper_mpi.campaign.job import Job
from hopper_mpi.campaign.messages import Assignment, Failure
from hopper_mpi.campaign.offers import floors, gift, outline_offers
from hopper_mpi.campaign.starting import StartingLawns
from hopper_mpi.campaign.tasks import Stage, Task, sign
from hopper_mpi.errors import warn
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.shapes import endpoint_solution
from hopper_mpi.search.pipeline import Outcome
from hopper_mpi.store.archive import DamagedError
from hopper_mpi.store.collection import Collection
from hopper_mpi.store.result import Key, Tree, result_at, runners_up
from hopper_mpi.store.status import failures
from hopper_mpi.store.twins import at_jump
from hopper_mpi.tables import rounded_up
from hopper_mpi.team import State


class Ledger:
    def __init__(
        self, job: Job, tasks: list[Task], collection: Collection, starts: StartingLawns
    ) -> None:
        self.job, self.tasks, self.collection, self.starts = job, tasks, collection, starts
        self.shelves = collection.workspace
        self._run = f"{datetime.now(UTC):%Y%m%dT%H%M%S}-{uuid.uuid4().hex[:6]}"
        self._provenance: Tree = {}
        #: The time that earlier runs spent on tasks in progress.
        self._earlier: dict[Task, float] = {}

    def _mark(self, task: Task, key: Key) -> str:
        """The task's signature at one of its points. An outline's follows the lawn there."""
        entry = self.collection.index.get(key)
        return (
            sign(task.signature, entry.lawn)
            if entry and task.stage is Stage.SHARPEN
            else task.signature
        )

    def checkpoint_name(self, task: Task) -> str:
        mark = self._mark(task, task.keys[0])
        return mark if task.stage in (Stage.SEARCH, Stage.POLISH) else sign(mark, task.keys[0].path)

    def is_done(self, task: Task) -> bool:
        index = self.collection.index
        if not all(self.collection.has_tried(key, self._mark(task, key)) for key in task.keys):
            return False
        # Another job may have raised the antipodal result since this one was offered it.
        name = "sharp_probability" if task.stage is Stage.SHARPEN else "probability"
        return all(
            getattr(index[key], name) <= getattr(index[task.keys[0]], name)
            for key in floors(self.collection, task)
        )

    def begin(self, ranks: int) -> list[Task]:
        """Record the run, answer what needs no search, and return the tasks that are left."""
        is_sweep = any(task.stage is Stage.SEARCH for task in self.tasks)
        last = self.collection.last_run
        if not all(map(self.is_done, self.tasks)) or (is_sweep and last and "ended" not in last):
            versions = {
                name: metadata.version(name) for name in ("numpy", "numba", "h5py", "mpi4py")
            }
            versions |= {"hopper_mpi": __version__, "python": platform.python_version()}
            settings = {name: repr(value) for name, value in asdict(self.job.settings).items()}
            self._provenance = {
                "job": self.job.text,
                "seed": self.job.seed[0],
                "started": outcomes.now(),
            }
            self._provenance |= {"ranks": ranks, "versions": versions, "settings": settings}
            self.collection.notes[f"runs/{self._run}"] = self._provenance
            self.collection.notes |= {"plan": self._plan()} if is_sweep else {}
            self.collection.publish()
        for task in self.tasks:
            if task.stage is Stage.SEARCH:
                self._answer_directly(task)
        left: dict[Task, None] = {}
        for task in self.tasks:
            # Whether an outline is up to date shows only once its lawn is final.
            is_waiting = task.stage is Stage.SHARPEN and any(need in left for need in task.needs)
            if is_waiting or not self.is_done(task):
                left[task] = None
        return list(left)

    def end(self, stop_reason: str | None) -> None:
        if self._provenance:
            ending = {
                "ended": outcomes.now(),
                "outcome": f"stopped by {stop_reason}" if stop_reason else "finished",
            }
            self.collection.notes[f"runs/{self._run}"] = self._provenance | ending

    def _plan(self) -> Tree:
        searches = [task for task in self.tasks if task.stage in (Stage.SEARCH, Stage.POLISH)]
        rows = [
            (key.path, t.signature, t.stage is Stage.POLISH) for t in searches for key in t.keys
        ]
        paths, signatures, second = zip(*rows, strict=True)
        return {
            "run": self._run,
            "result": np.array([path.encode() for path in paths]),
            "search": np.array(signatures, "S"),
            "second_pass": np.array(second, np.uint8),
            "brackets": len(self.tasks) - len(searches),
        }

    def _answer_directly(self, task: Task) -> None:
        """θ = 0 and π are known exactly, and a stored pair of lawns also answers its mirror."""
        index, grid = self.collection.index, self.collection.grids[task.grid]
        if not task.work and not self.is_done(task):
            for jump in task.points:
                lawns, probability = endpoint_solution(task.setup, jump.theta, grid)
                details = {"analytic": True, "searches": task.signature, "run": self._run}
                self.collection.put(result_at(task.setup, jump, grid, probability, lawns, details))
        elif task.work and task.setup is Setup.TWO_LAWN and not task.jump.is_mix:
            twins = [
                Key.of(task.setup, task.grid, jump) for jump in (task.jump, task.jump.mirrored())
            ]
            for twin in filter(index.__contains__, twins):
                for own, jump in zip(task.keys, task.points, strict=True):
                    if own not in index or not index[own].covers(index[twin]):
                        self.collection.put(at_jump(self.collection.get(twin), jump))

    def assignment(self, task: Task) -> Assignment:
        name = self.checkpoint_name(task)
        try:
            saved = self.shelves.checkpoints.load(name) or {}
        except DamagedError as error:
            warn(f"The checkpoint of {task} is damaged ({error}). That point starts again.")
            self.shelves.checkpoints.remove(name)
            saved = {}
        self._earlier[task] = saved.get("seconds", 0.0)
        order = Assignment(
            task.stage, task.setup, task.jump, task.grid, task.seed, saved.get("search")
        )
        if task.stage is Stage.SEARCH:
            return replace(
                order,
                offers=self.starts.gifts(task.setup, task.jump, self.collection.grids[task.grid]),
            )
        if task.stage is Stage.SHARPEN:
            own = at_jump(self.collection.get(task.keys[0]), task.jump)
            lawns = np.packbits([own.lawns, *runners_up(own)], axis=2)
            return replace(order, lawns=lawns, offers=outline_offers(self.collection, task, own))
        return replace(order, offers=[gift(self.collection, task, donor) for donor in task.donors])

    def save_checkpoint(self, task: Task, state: State, seconds: float) -> None:
        self.collection.claim.check()
        saved = {"point": str(task), "search": state, "seconds": self._earlier[task] + seconds}
        self.shelves.checkpoints.save(self.checkpoint_name(task), saved)

    def record(self, task: Task, outcome: Any, seconds: float) -> str:
        """Make the outcome safe. Return a few words on it."""
        notes = {
            "run": self._run,
            "effort": self.job.effort,
            "seconds": seconds + self._earlier.pop(task),
        }
        name, gained, index = self.checkpoint_name(task), False, self.collection.index
        searched = (
            outcomes.searched(self.collection, task, outcome, notes)
            if isinstance(outcome, Outcome)
            else None
        )
        for key, jump in zip(task.keys, task.points, strict=True):
            result = searched or outcomes.bracketed(
                self.collection, task, key, outcome, notes, self._mark(task, key)
            )
            gained |= self.collection.put(at_jump(result, jump))
            for line in failures(result) if not searched else ():
                warn(line)
        self.shelves.checkpoints.remove(name)
        entry = index[task.keys[0]]
        if isinstance(outcome, Failure):
            return "failed"
        value = f"P = {entry.probability:.7f}" if searched else f"P ≤ {rounded_up(entry.bound)}"
        value = f"sharp P = {entry.sharp_probability:.7f}" if task.stage is Stage.SHARPEN else value
        return value + ", unchanged" * (not gained)

    def tidy(self) -> None:
        """Remove what only an unfinished campaign needs."""
        if any(task.stage is Stage.SEARCH for task in self.tasks):
            self.shelves.first_pass.clear()
        for task in self.tasks:
            self.shelves.checkpoints.remove(self.checkpoint_name(task))
