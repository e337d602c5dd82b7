"""A campaign's tasks against its results file: what is left to do, and recording what is done."""

import contextlib
import math
import platform
import uuid
from dataclasses import asdict, replace
from datetime import UTC, datetime
from importlib import metadata

import numpy as np

from hopper_mpi import __version__
from hopper_mpi.campaign.job import Job
from hopper_mpi.campaign.messages import Assignment, Gift
from hopper_mpi.campaign.tasks import Task
from hopper_mpi.errors import warn
from hopper_mpi.model.setups import Setup, mirrored
from hopper_mpi.model.shapes import endpoint_solution
from hopper_mpi.search.pipeline import Outcome
from hopper_mpi.search.team import State
from hopper_mpi.store.archive import DamagedError
from hopper_mpi.store.collection import Collection
from hopper_mpi.store.result import Result, Tree


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _at_angle(result: Result, theta: float) -> Result:
    """The result at its own angle, or for two lawns at π minus that."""
    crosses = (result.theta - math.pi / 2) * (theta - math.pi / 2) < 0
    return replace(result, theta=theta, lawns=mirrored(result.lawns) if crosses else result.lawns)


class Ledger:
    def __init__(self, job: Job, tasks: list[Task], collection: Collection) -> None:
        self.job, self.tasks, self.collection = job, tasks, collection
        self.shelves = collection.workspace
        self._run = f"{datetime.now(UTC):%Y%m%dT%H%M%S}-{uuid.uuid4().hex[:6]}"
        self._provenance: Tree = {}
        #: The time that earlier runs spent on tasks in progress.
        self._earlier: dict[Task, float] = {}

    def is_done(self, task: Task) -> bool:
        index = self.collection.index
        if not all(self.collection.has_tried(key, task.signature) for key in task.keys):
            return False
        # Another job may have raised the antipodal lawn since this one was offered it.
        floors = [donor.keys[0] for donor in task.donors if self._is_floor(task, donor)]
        own = index[task.keys[0]].probability
        return all(key not in index or index[key].probability <= own for key in floors)

    @staticmethod
    def _is_floor(task: Task, donor: Task) -> bool:
        """Whether the donor's lawn is valid for the task as it stands."""
        return donor.setup is Setup.ANTIPODAL and task.setup is not Setup.ANTIPODAL

    def begin(self, ranks: int) -> list[Task]:
        """Record the run, answer what needs no search, and return the tasks that are left."""
        if not all(map(self.is_done, self.tasks)):
            versions = {
                name: metadata.version(name) for name in ("numpy", "numba", "h5py", "mpi4py")
            }
            versions |= {"hopper_mpi": __version__, "python": platform.python_version()}
            settings = {name: repr(value) for name, value in asdict(self.job.settings).items()}
            self._provenance = {"job": self.job.text, "seed": self.job.seed, "started": _now()}
            self._provenance |= {"ranks": ranks, "versions": versions, "settings": settings}
            self.collection.notes |= {f"runs/{self._run}": self._provenance, "plan": self._plan()}
            self.collection.publish()
        for task in self.tasks:
            if not task.first:
                self._answer_directly(task)
        return [task for task in self.tasks if not self.is_done(task)]

    def end(self, stop_reason: str | None) -> None:
        if self._provenance:
            ending = {
                "ended": _now(),
                "outcome": f"stopped by {stop_reason}" if stop_reason else "finished",
            }
            self.collection.notes[f"runs/{self._run}"] = self._provenance | ending

    def _plan(self) -> Tree:
        rows = [
            (key.path, task.signature, bool(task.first)) for task in self.tasks for key in task.keys
        ]
        paths, signatures, second = zip(*rows, strict=True)
        return {
            "run": self._run,
            "result": np.array([path.encode() for path in paths]),
            "search": np.array(signatures, "S"),
            "second_pass": np.array(second, np.uint8),
        }

    def _answer_directly(self, task: Task) -> None:
        """θ = 0 and π are known exactly, and a stored pair of lawns also answers its mirror."""
        index, grid = self.collection.index, self.collection.grids[task.grid]
        if not task.work:
            for theta in task.angles:
                lawns, probability = endpoint_solution(task.setup, theta, grid)
                details = {"analytic": True, "searches": task.signature, "run": self._run}
                self.collection.put(Result(task.setup, theta, grid, probability, lawns, details))
        elif task.setup is Setup.TWO_LAWN:
            key = task.keys[0]
            twins = [key, key._replace(theta_over_pi=round(1 - key.theta_over_pi, 9))]
            for twin in filter(index.__contains__, twins):
                for own, theta in zip(task.keys, task.angles, strict=True):
                    if index.get(own) != index[twin]:
                        self.collection.put(_at_angle(self.collection.get(twin), theta))

    def assignment(self, task: Task) -> Assignment:
        try:
            saved = self.shelves.checkpoints.load(task.signature) or {}
        except DamagedError as error:
            warn(f"The checkpoint of {task} is damaged ({error}). That point starts again.")
            self.shelves.checkpoints.remove(task.signature)
            saved = {}
        self._earlier[task] = saved.get("seconds", 0.0)
        gifts = [self._gift(task, donor) for donor in task.donors]
        return Assignment(task.setup, task.theta, task.grid, saved.get("search"), gifts)

    def _gift(self, task: Task, donor: Task) -> Gift:
        """A donor's lawn as its task left it, whatever has been stored at that point since."""
        result = self.collection.get(donor.keys[0])
        lawns, floor = result.lawns, self._is_floor(task, donor)
        if not floor:
            with contextlib.suppress(DamagedError):
                if saved := self.shelves.first_pass.load(donor.signature):
                    lawns = saved["lawns"]
        name = f"{donor.setup} {donor.keys[0].theta_over_pi:.6g}pi"
        return name, result.theta, donor.grid, lawns, result.probability if floor else None

    def save_checkpoint(self, task: Task, state: State, seconds: float) -> None:
        self.collection.claim.check()
        saved = {"point": str(task), "search": state, "seconds": self._earlier[task] + seconds}
        self.shelves.checkpoints.save(task.signature, saved)

    def record(self, task: Task, outcome: Outcome, seconds: float) -> bool:
        """Make the outcome safe. Return whether it is the best lawn so far."""
        seconds += self._earlier.pop(task)
        details: Tree = {"analytic": False, "effort": self.job.effort, "seed": self.job.seed}
        details |= {"run": self._run, "finished": _now(), "seconds": seconds}
        details |= {"winning_start": outcome.origin, "diagnostics": outcome.diagnostics}
        if task.first:
            before = self.collection.get(task.keys[0])
            gain = outcome.probability - before.probability
            if gain > 0 and not self.shelves.first_pass.path(task.first.signature).exists():
                self.shelves.first_pass.save(task.first.signature, {"lawns": before.lawns})
            second = {"donor": outcome.origin, "gain": gain, "seconds": seconds, "run": self._run}
            details = before.details | {"second_pass": second}
        details["searches"] = task.signature
        grid = self.collection.grids[task.grid]
        result = Result(task.setup, task.theta, grid, outcome.probability, outcome.lawns, details)
        kept = [self.collection.put(_at_angle(result, theta)) for theta in task.angles]
        self.shelves.checkpoints.remove(task.signature)
        return any(kept)

    def tidy(self) -> None:
        """Remove what only an unfinished campaign needs."""
        self.shelves.first_pass.clear()
        for task in self.tasks:
            self.shelves.checkpoints.remove(task.signature)
