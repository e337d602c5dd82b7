"""How a task talks to the other ranks that share it, and to whoever is running it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike

T = TypeVar("T")
#: A checkpoint, as it is written to a file and read back.
State = dict[str, Any]
#: Ranks report to each other after about this much work: see `search.sweeps.cost`.
BATCH_WORK = 5e8


class Share(NamedTuple):
    """A part of a task, for estimates: its work, and the most ranks that can share that."""

    work: float
    width: int = 1


class Team:
    """One process working alone. A campaign overrides this with MPI, checkpoints and progress.

    Every rank of a team makes the same calls in the same order, and holds the same state.
    """

    rank = 0
    size = 1
    #: This rank's place among those of the team that share its memory, and their number.
    node_rank = 0
    node_size = 1

    def allgather(self, item: T) -> list[T]:
        """Every rank's item, in rank order."""
        return [item]

    def crew(self, ranks: range) -> "Team":
        """Some of the team's ranks, this one among them, for a job of their own."""
        return self

    def pause(self, snapshot: Callable[[], State], progress: float) -> None:
        """A point from which the task can resume. All ranks call `snapshot`, or none."""

    def shared_zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
        """An array that the ranks of a node hold once, and fill together. See `node_barrier`."""
        return aligned_zeros(shape, dtype)

    def node_barrier(self) -> None:
        """Wait until the other ranks of the node have written their parts of such arrays."""

    def once_per_node(self, build: Callable[[], T]) -> T:
        """What one rank of each node builds, with its arrays held once and read-only."""
        return build()

    def on_first_rank(self, job: Callable[[], T]) -> T:
        """Do work that cannot be shared on one rank. Every rank gets the outcome."""
        return cast(T, self.allgather(None if self.rank else job())[0])

    def mine(self, count: int) -> range:
        """This rank's part of `count` tasks."""
        return range(self.rank, count, self.size)

    def collect(self, results: dict[int, T]) -> list[T]:
        """Every rank's results, ordered by task."""
        merged = {task: result for part in self.allgather(results) for task, result in part.items()}
        return [merged[task] for task in sorted(merged)]

    def map(self, job: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
        """The job's outcome for each item, in order. The ranks share the items."""
        return self.collect({n: job(items[n]) for n in self.mine(len(items))})

    def work_through(
        self, jobs: Mapping[str, Callable[["Team"], object]], done: State, batch: int = 1
    ) -> Iterator[float]:
        """Put each job's result in `done` under its name, unless it is there already.

        Each rank takes a `batch` of jobs at a time, and then the share that is done is yielded.
        With fewer jobs than ranks, several ranks form the crew that a job is given.
        """
        while names := [name for name in jobs if name not in done][: batch * self.size]:
            crews = min(len(names), self.size)
            number = self.rank % crews
            crew = self.crew(range(number, self.size, crews))
            results = {n: jobs[names[n]](crew) for n in range(number, len(names), crews)}
            done.update(zip(names, self.collect({} if crew.rank else results), strict=True))
            yield sum(name in done for name in jobs) / len(jobs)


ALONE = Team()


class Within(Team):
    """A team, for one part of its task, whose checkpoint is filed as `state[name]`.

    The part takes the task's progress from the first share in `span` to the second.
    """

    def __init__(self, team: Team, state: State, name: str, span: tuple[float, float]) -> None:
        self._team = team
        self._whole = state
        self._name = name
        self._span = span
        #: What the part had saved, to resume from.
        self.state: State = state.get(name, {})
        for member in vars(Team):  # all but `pause` is the team's own
            if member != "pause" and not member.startswith("_"):
                setattr(self, member, getattr(team, member))

    def pause(self, snapshot: Callable[[], State], progress: float) -> None:
        start, stop = self._span
        whole = self._whole
        self._team.pause(
            lambda: whole | {self._name: snapshot()}, start + progress * (stop - start)
        )


def once(
    team: Team, state: State, name: str, span: tuple[float, float], job: Callable[[Within], State]
) -> State:
    """The outcome of a part of a task. `state` keeps it, so that a resumed task has it at once."""
    if "outcome" not in state.get(name, {}):
        state[name] = {"outcome": job(Within(team, state, name, span))}
    return state[name]["outcome"]


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Zeros that start on a cache line, so that no block of sites straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)
