"""What a stage must say about itself. CONTRIBUTING.md walks through adding one."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.problem import Problem
from hopper_mpi.stages.tasks import Plan, Point, Task, sign
from hopper_mpi.store.collection import Collection, Entry
from hopper_mpi.store.result import Result, Tree, lawn_only
from hopper_mpi.support.tables import Row
from hopper_mpi.support.team import State, Team

if TYPE_CHECKING:
    from hopper_mpi.jobs.job import Job

Inputs = TypeVar("Inputs")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Work(Generic[Inputs]):
    """One task, as every rank of the team that does it sees it."""

    problem: Problem
    grid: Grid
    seed: int
    inputs: Inputs
    #: What the task last gave to `team.pause`, if it was stopped.
    checkpoint: State | None
    job: "Job"
    team: Team


class Stage(Generic[Inputs, Outcome]):
    """A stage needs `name`, `title`, `inputs`, `run` and `to_tree`. The rest has defaults.

    Only `run` is called on the team's ranks; its inputs and outcome are pickled on the way.
    It should import what is slow to import only when it runs.
    """

    name: ClassVar[str]
    #: For `plan` and `status`.
    title: ClassVar[str]
    #: Raise it when outcomes change. `search_again` then repeats the tasks that are older.
    version: ClassVar[int] = 1

    # What it needs and costs.

    def is_wanted(self, job: "Job") -> bool:
        return bool(job.theta)

    def tasks(self, plan: Plan) -> list[Task]:
        """By default, one at each point, after everything else there."""
        return [Task(self, point, sign(self.name), 1e8, plan.at(point)) for point in plan.points]

    def memory(self, task: Task, plan: Plan, ranks: int) -> float:
        """The bytes that it adds to each of a team's ranks."""
        return 0.0

    # What it signs.

    def mark(self, signature: str, stored: Entry) -> str:
        """Stored with a result once the task is done. It may depend on what was stored before."""
        return signature

    def is_needless(self, task: Task, store: Collection) -> bool:
        """Whether a task has nothing to do, though it has left no mark."""
        return False

    def is_outdated(self, task: Task, store: Collection) -> bool:
        """Whether a task that has left its mark must be done again."""
        return False

    def checkpoint_name(self, task: Task, mark: str) -> str:
        return sign(mark, task.point.keys[0].path)

    # What it runs.

    def answer(self, task: Task, store: Collection) -> Iterable[Result]:
        """Before anything is handed out: results that need no work. They carry their own marks."""
        return ()

    def warm_up(self) -> None:
        """Compile once, so that all ranks need not."""

    def inputs(self, task: Task, plan: Plan, store: Collection) -> Inputs:
        raise NotImplementedError

    def run(self, work: Work[Inputs]) -> Outcome:
        """The same on every rank, on any team, and from any checkpoint."""
        raise NotImplementedError

    # What it stores.

    def to_tree(self, outcome: Outcome) -> Tree:
        """For the group `stages/NAME` of a result."""
        raise NotImplementedError

    def results(
        self, task: Task, outcome: Outcome, store: Collection, notes: Tree
    ) -> Iterable[Result]:
        """To be combined with the stored ones. `notes` holds the run, effort and seconds."""
        details = {"stages": {self.name: self.to_tree(outcome)}}
        return [lawn_only(store.get(key), details) for key in task.point.keys]

    def has_failed(self, outcome: Outcome) -> bool:
        """A failure leaves no mark, so the next run tries again."""
        return False

    def added_points(self, plan: Plan) -> list[Point]:
        """Stored points that the job does not list, and that later stages should also serve."""
        return []

    # What it shows.

    def planned(self, task: Task, plan: Plan) -> Row:
        """Columns for `plan`."""
        return {}

    def verdict(self, stored: Entry) -> str:
        """A few words for a line of progress."""
        return "done"

    def is_in(self, result: Result) -> bool:
        """For counting its outcomes in a file that no sweep has planned."""
        return False

    def columns(self, result: Result) -> Row:
        """For `status --points`."""
        return {}

    def failure(self, result: Result) -> str | None:
        return None

    # What it verifies.

    def false_claims(self, result: Result) -> Iterator[str]:
        """A sentence for each. It may also raise InputError with one."""
        return iter(())
