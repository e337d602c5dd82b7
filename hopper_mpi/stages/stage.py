"""`Stage`, the interface of one kind of work, and the points, tasks and plan that it works with.

A job says what to compute, and its plan lists the tasks. A point is a problem (a setup, a jump and
an area) on a grid, and a task is one stage's work at one point. The master rank alone reads and
writes the results file (`store`). It gives each task to a team of MPI ranks, and `runtime/` calls a
stage's methods in this order:

    tasks ─► is_done ─► inputs ─► run (on the team) ─► results

A task's signature is a digest of all that decides its outcome. Once the task is done, the signature
is stored in the result as a mark, so that a later run skips the task.

A lawn is the region on which the grasshopper must land, and a setup is the rule that lawns obey. A
result holds the best lawn on the grid and its outline (the lawn on the sphere itself). Its
`details` hold provenance, and a record of each search, which is one try with one seed. A jitter is
a random spread of the jump's angle θ. A jump is the grasshopper's hop through θ, and a grid is a
set of sites that sample the sphere.
"""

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
    """Return a signature: a digest of the repr of `parts`, which must therefore stay the same."""
    return digest(repr(parts).encode())


@dataclass(eq=False)
class Point:
    """A problem on a grid, which is solved once and has one or two results.

    Two lawns at π − θ are those at θ with the second complemented. So a job that has both angles
    has one point with two results.
    """

    #: The problem as it is solved, which for two lawns has θ ≤ π/2.
    problem: Problem
    #: The grid's name in the results file, or "none".
    grid: str
    #: The jump of each of its results.
    jumps: list[Jump] = field(default_factory=list)
    #: Why it has no grid, though its job names one.
    why_no_grid: str | None = None

    @property
    def problems(self) -> list[Problem]:
        """Return the problem of each of the point's results."""
        return [replace(self.problem, jump=jump) for jump in self.jumps]

    @property
    def keys(self) -> list[Key]:
        """Return the key in the results file of each of the point's results."""
        return [Key.of(problem, self.grid) for problem in self.problems]

    def read(self, store: Collection, with_records: bool = False) -> Result:
        """Return the stored result, converted to the jump at which the point is solved.

        The records of its searches are left out unless `with_records` is true.
        """
        return at_jump(store.get(self.keys[0], with_records), self.problem.jump)

    def spread(self, result: Result) -> list[Result]:
        """Return a result of the solved problem as one result for each of the point's jumps.

        A stage uses this to store what it found once at both θ and π − θ.
        """
        return [at_jump(result, jump) for jump in self.jumps]


def sent(result: Result) -> Result:
    """Return the result without its grid, to keep a message small. Every rank has the grid."""
    return replace(result, grid=None)


def received(result: Result, point: Point, store: Collection, notes: Tree) -> Result:
    """Return a result that came through `sent`, with its grid put back and its provenance added.

    `notes` holds the task's run, effort and seconds. They are added to each record of a search,
    with the seconds shared equally, and to the details of a newly found grid lawn. An outline gets
    only the run.

    The details have a "seed" only for a newly found grid lawn, and "sharpening" holds the notes
    on an outline. `store` supplies the grid that `point` names.
    """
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
    """One stage's work at one point, with the estimates by which it is scheduled."""

    stage: "Stage"
    point: Point
    #: A digest of everything in the job that decides the outcome.
    signature: str
    #: The estimated work, in the units of `search.sweeps.cost`: about a nanosecond on one core.
    work: float
    #: The tasks that must end before it starts.
    needs: list["Task"] = field(default_factory=list)
    seed: int = 0
    #: The least and the most work, if that depends on what the task finds.
    work_range: tuple[float, float] | None = None
    #: Whether the task is seldom needed, and so is not counted or shown in advance.
    is_spare: bool = False
    #: Other points whose results it may change.
    touches: list[Point] = field(default_factory=list)
    #: The work in consecutive parts, each with the most ranks that can share it. If there are none,
    #: the task runs on one rank.
    shares: list[Share] = field(default_factory=list)

    #: The name of its checkpoint. If this is empty, the name comes from the signature and the
    #: point.
    checkpoint_name: str = ""
    #: The most memory that the task adds to each rank, in MB.
    megabytes: float = 0.0

    def __str__(self) -> str:
        """Return the task's point and stage, for messages."""
        return f"{self.point.keys[0]} ({self.stage.name})"


@dataclass
class Plan:
    """A job's points, and the tasks of the stages that have been asked so far."""

    job: Job
    #: The grids by their names in the results file. There is no entry for "none".
    grids: dict[str, Grid]
    points: list[Point]
    #: The lawns that the user gave for searches to start from.
    starts: StartingLawns
    #: The results file, or None while a job is only being described.
    store: Collection | None = None
    tasks: list[Task] = field(default_factory=list)
    _by_point: dict[Point, list[Task]] = field(default_factory=lambda: defaultdict(list))

    def add(self, tasks: list[Task]) -> None:
        """Append tasks, and index each under its own point and under those that it touches.

        The planner calls this with each stage's tasks, so that later stages can find them by `at`.
        """
        self.tasks += tasks
        for task in tasks:
            for point in (task.point, *task.touches):
                self._by_point[point].append(task)

    def sites(self, point: Point) -> int:
        """Return the number of sites in the point's grid, or 0 if it has no grid.

        Stages use it to estimate work, and to pick the finer of two grids.
        """
        return self.grids[point.grid].size if point.grid in self.grids else 0

    @property
    def curves(self) -> list[list[Point]]:
        """Return the points grouped by setup, area and jitter. Each group is one curve along θ.

        Stages that compare neighbouring angles do so within a curve.
        """
        groups = defaultdict(list)
        for point in self.points:
            problem = point.problem
            jitter = str(problem.jump.jitter or "")
            groups[list(Setup).index(problem.setup), problem.area, jitter].append(point)
        return [groups[kind] for kind in sorted(groups)]

    def at(self, point: Point, *stages: str) -> list[Task]:
        """Return the tasks so far that may change a point: of the named `stages`, or of all.

        A stage uses these as the tasks that its own must wait for.
        """
        return [t for t in self._by_point[point] if not stages or t.stage.name in stages]


@dataclass(frozen=True)
class Work(Generic[Inputs]):
    """One task, as every rank of the team that does it sees it."""

    problem: Problem
    #: None if the point has no grid, and so only an outline.
    grid: Grid | None
    seed: int
    #: What `Stage.inputs` returned on the master.
    inputs: Inputs
    #: What the task last gave to `team.pause`, if it was stopped.
    checkpoint: State | None
    job: Job
    team: Team


class Stage(Generic[Inputs, Outcome]):
    """One kind of work. A subclass must define `name`, `title`, `tasks`, `run` and `results`.

    Only `run` is called on the team's ranks, and the rest on the master. So the inputs and the
    outcome of `run` are pickled on the way.
    """

    #: The stage's identifier, which files store, and so must not be reworded.
    name: ClassVar[str]
    #: The words that `status` shows for it.
    title: ClassVar[str]
    #: Raise it when outcomes change. `search_again` then repeats the tasks that are older.
    version: ClassVar[int] = 1
    #: Whether the stage only caches what is otherwise computed on demand, so that a result is
    #: complete without it.
    only_saves_time: ClassVar[bool] = False

    def tasks(self, plan: Plan) -> list[Task]:
        """Return the stage's tasks, or none if the job does not ask for this stage."""
        raise NotImplementedError

    def is_recorded(self, signature: str, entry: Entry) -> bool:
        """Return whether the result that `entry` summarises holds the outcome of a task.

        By default, it does if it has the task's `signature` as a mark.
        """
        return signature in entry.searches

    def is_done(self, task: Task, store: Collection, is_marked: bool) -> bool:
        """Return whether a task can be skipped. `is_marked` says whether its outcome is recorded.

        A stage overrides this if a task may be needless without a mark, or outdated with one.
        """
        return is_marked

    def inputs(self, task: Task, plan: Plan, store: Collection) -> Inputs | None:
        """Return what `run` needs from the results file, which only the master reads."""
        return None

    def run(self, work: Work[Inputs]) -> Outcome:
        """Do a task. The outcome must be the same on every rank, for any team and any restart."""
        raise NotImplementedError

    def results(
        self, task: Task, outcome: Outcome, store: Collection, notes: Tree
    ) -> Iterable[Result]:
        """Return the results to combine with the stored ones, from the `outcome` of `run`.

        `notes` holds the run, effort and seconds. A result that notes a failure gets no mark, so
        the next run tries again.
        """
        raise NotImplementedError
