"""Points, the tasks that stages have at them, and the plan that holds both."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem
from hopper_mpi.store.collection import Collection
from hopper_mpi.store.mirroring import at_jump
from hopper_mpi.store.result import Key, Result, Tree, digest
from hopper_mpi.support.team import Share

if TYPE_CHECKING:
    from hopper_mpi.jobs.job import Job
    from hopper_mpi.jobs.starts import StartingLawns
    from hopper_mpi.stages.stage import Stage


def sign(*parts: object) -> str:
    return digest(repr(parts).encode())


@dataclass(eq=False)
class Point:
    """A problem on a grid. Two lawns at both θ and π − θ are one point with two results."""

    #: As it is solved.
    problem: Problem
    grid: str
    #: The jump of each of its results.
    jumps: list[Jump] = field(default_factory=list)

    @property
    def keys(self) -> list[Key]:
        return [Key.of(replace(self.problem, jump=jump), self.grid) for jump in self.jumps]

    def read(self, store: Collection) -> Result:
        """What is stored, as a result of the problem that is solved."""
        return at_jump(store.get(self.keys[0]), self.problem.jump)

    def spread(self, result: Result) -> list[Result]:
        """The inverse: one result for each of the point's jumps."""
        return [at_jump(result, jump) for jump in self.jumps]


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
    #: Those whose outcomes it is offered.
    donors: list["Task"] = field(default_factory=list)
    seed: int = 0
    #: Whether it is seldom needed, and so is not worth counting or showing in advance.
    is_spare: bool = False
    #: Other points whose results it may change.
    touches: list[Point] = field(default_factory=list)
    #: Its work, in parts that follow each other. With none, only one rank can do it.
    shares: list[Share] = field(default_factory=list)

    def versioned(self, mark: str) -> str:
        return f"{mark}.{self.stage.version}"

    def marks(self, mark: str, *others: str) -> Tree:
        """For a result's details: that the task is done, and by which version of its stage."""
        return {"searches": " ".join([*others, mark, self.versioned(mark)])}

    def __str__(self) -> str:
        return f"{self.point.keys[0]} ({self.stage.name})"


@dataclass
class Plan:
    """A job's points, and the tasks of the stages that have been asked so far."""

    job: "Job"
    #: By their names in the results file.
    grids: dict[str, Grid]
    points: list[Point]
    starts: "StartingLawns"
    #: None while a job is only being described.
    store: Collection | None = None
    tasks: list[Task] = field(default_factory=list)
    _by_point: dict[Point, list[Task]] = field(default_factory=lambda: defaultdict(list))

    def add(self, tasks: list[Task]) -> None:
        self.tasks += tasks
        for task in tasks:
            for point in (task.point, *task.touches):
                self._by_point[point].append(task)

    def at(self, point: Point, *stages: str) -> list[Task]:
        """The tasks at a point: of the stages with these names, or of all."""
        return [t for t in self._by_point[point] if not stages or t.stage.name in stages]
