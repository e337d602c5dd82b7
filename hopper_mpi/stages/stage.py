"""Points, the tasks at them, and what a stage must say about itself to have tasks."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import ClassVar, Generic, TypeVar

from hopper_mpi.grids.grid import Grid
from hopper_mpi.jobs.job import Job
from hopper_mpi.jobs.starts import StartingLawns
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.results.mirroring import at_jump
from hopper_mpi.results.result import Key, Result, Tree, digest
from hopper_mpi.results.searches import RECORDS, records_of
from hopper_mpi.store.collection import Collection, Entry
from hopper_mpi.support.team import Share, State, Team

Inputs = TypeVar("Inputs")
Outcome = TypeVar("Outcome")


def sign(*parts: object) -> str:
    return digest(repr(parts).encode())


@dataclass(eq=False)
class Point:
    """A problem on a grid. Two lawns at both θ and π − θ are one point with two results."""

    #: The problem as it is solved: see `Problem.solved`.
    problem: Problem
    grid: str
    #: The jump of each of its results.
    jumps: list[Jump] = field(default_factory=list)
    #: Why it has no grid, though its job names one.
    why_no_grid: str | None = None

    @property
    def problems(self) -> list[Problem]:
        return [replace(self.problem, jump=jump) for jump in self.jumps]

    @property
    def keys(self) -> list[Key]:
        return [Key.of(problem, self.grid) for problem in self.problems]

    def read(self, store: Collection, with_records: bool = False) -> Result:
        """What is stored, as a result of the problem that is solved."""
        return at_jump(store.get(self.keys[0], with_records), self.problem.jump)

    def spread(self, result: Result) -> list[Result]:
        """The inverse: one result for each of the point's jumps."""
        return [at_jump(result, jump) for jump in self.jumps]


def sent(result: Result) -> Result:
    """A result without its grid, for a message. Every rank has the grid."""
    return replace(result, grid=None)


def received(result: Result, point: Point, store: Collection, notes: Tree) -> Result:
    """The inverse of `sent`. What the task has made gets its `notes`, on its run and its time."""
    details = dict(result.details)
    if records := records_of(result):
        each = notes | {"seconds": notes["seconds"] / len(records)}
        details[RECORDS] = {name: each | record for name, record in records.items()}
    if "sharpening" in details:
        details["sharpening"] = {"run": notes["run"]} | details["sharpening"]
    if "seed" in details:
        details = notes | details
    return replace(result, grid=store.grids.get(point.grid), details=details)


@dataclass(eq=False)
class Task:
    stage: "Stage"
    point: Point
    #: Names everything in the job that decides the outcome.
    signature: str
    #: An estimate, in the units of `search.sweeps.cost`.
    work: float
    #: The tasks that must end before it starts.
    needs: list["Task"] = field(default_factory=list)
    seed: int = 0
    #: If its work depends on what it finds: the least and the most that it may be.
    work_range: tuple[float, float] | None = None
    #: Whether it is seldom needed, and so is not worth counting or showing in advance.
    is_spare: bool = False
    #: Other points whose results it may change.
    touches: list[Point] = field(default_factory=list)
    #: Its work, in parts that follow each other. With none, only one rank can do it.
    shares: list[Share] = field(default_factory=list)

    #: By default, its checkpoint is named for its signature and its point.
    checkpoint_name: str = ""
    #: What it adds to the memory of each rank, at most.
    megabytes: float = 0.0

    def __str__(self) -> str:
        return f"{self.point.keys[0]} ({self.stage.name})"


@dataclass
class Plan:
    """A job's points, and the tasks of the stages that have been asked so far."""

    job: Job
    #: By their names in the results file. A point that has no grid finds none here.
    grids: dict[str, Grid]
    points: list[Point]
    starts: StartingLawns
    #: None while a job is only being described.
    store: Collection | None = None
    tasks: list[Task] = field(default_factory=list)
    _by_point: dict[Point, list[Task]] = field(default_factory=lambda: defaultdict(list))

    def add(self, tasks: list[Task]) -> None:
        self.tasks += tasks
        for task in tasks:
            for point in (task.point, *task.touches):
                self._by_point[point].append(task)

    def sites(self, point: Point) -> int:
        return self.grids[point.grid].size if point.grid in self.grids else 0

    @property
    def curves(self) -> list[list[Point]]:
        """The points of each setup, area and jitter."""
        groups = defaultdict(list)
        for point in self.points:
            problem = point.problem
            jitter = str(problem.jump.jitter or "")
            groups[list(Setup).index(problem.setup), problem.area, jitter].append(point)
        return [groups[kind] for kind in sorted(groups)]

    def at(self, point: Point, *stages: str) -> list[Task]:
        """The tasks at a point: of the stages with these names, or of all."""
        return [t for t in self._by_point[point] if not stages or t.stage.name in stages]


@dataclass(frozen=True)
class Work(Generic[Inputs]):
    """One task, as every rank of the team that does it sees it."""

    problem: Problem
    grid: Grid | None
    seed: int
    inputs: Inputs
    #: What the task last gave to `team.pause`, if it was stopped.
    checkpoint: State | None
    job: Job
    team: Team


class Stage(Generic[Inputs, Outcome]):
    """One kind of work. It needs `name`, `title`, `tasks`, `run` and `results`.

    Only `run` is called on the team's ranks. Its inputs and outcome are pickled on the way.
    """

    name: ClassVar[str]
    #: The words that `status` shows for it.
    title: ClassVar[str]
    #: Raise it when outcomes change. `search_again` then repeats the tasks that are older.
    version: ClassVar[int] = 1
    #: Whether what it stores is otherwise worked out when it is asked for, and so is never missed.
    only_saves_time: ClassVar[bool] = False

    def tasks(self, plan: Plan) -> list[Task]:
        """List its tasks. There are none if the job does not ask for this stage."""
        raise NotImplementedError

    def is_recorded(self, signature: str, entry: Entry) -> bool:
        """Whether a result holds the outcome of a task. Its signature is stored there as a mark."""
        return signature in entry.searches

    def is_done(self, task: Task, store: Collection, is_marked: bool) -> bool:
        """A task may be needless though it has left no mark, or outdated though it has."""
        return is_marked

    def inputs(self, task: Task, plan: Plan, store: Collection) -> Inputs | None:
        """What `run` needs of the results file. Only the master reads that."""
        return None

    def run(self, work: Work[Inputs]) -> Outcome:
        """Do a task. The outcome is the same on every rank, team and checkpoint."""
        raise NotImplementedError

    def results(
        self, task: Task, outcome: Outcome, store: Collection, notes: Tree
    ) -> Iterable[Result]:
        """Results to combine with the stored ones. `notes` holds the run, effort and seconds.

        A result that notes a failure gets no mark, so the next run tries again.
        """
        raise NotImplementedError
