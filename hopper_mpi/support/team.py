"""How a task talks to the other MPI ranks that share it, and how it saves checkpoints.

A *task* is one piece of a run, such as the search at one angle, and its *team* is the processes, or
ranks, that share it. Numerical code takes a `Team` and never imports MPI. The class here is a team
of one, and `runtime/` subclasses it for MPI. A *node* is a machine, whose ranks share memory.

*Work* is a count of operations, in units of about a nanosecond. It stands in for time, so that no
result depends on the clock.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike

T = TypeVar("T")
#: A checkpoint: a nested dict, as it is written to a file and read back.
State = dict[str, Any]
#: The work that a rank does between exchanges with its team, which is about half a second. More
#: saves communication, but delays checkpoints and progress reports.
BATCH_WORK = 5e8


class Share(NamedTuple):
    """A part of a task, for estimates: its work, and the most ranks that can share that."""

    work: float
    width: int = 1


class Team:
    """One process working alone. Subclasses add MPI, checkpoints and progress reports.

    Every rank of a team makes the same calls in the same order, and holds the same state.
    """

    rank = 0
    size = 1
    #: This rank's place among the team's ranks on its node.
    node_rank = 0
    #: The number of the team's ranks on this node.
    node_size = 1

    def allgather(self, item: T) -> list[T]:
        """Return every rank's item, in rank order."""
        return [item]

    def sub_team(self, ranks: range) -> "Team":
        """Return the sub-team of these `ranks`, which must include this one.

        It lets parts of a team run different jobs at once. A team of one is its own sub-team.
        """
        return self

    def pause(self, snapshot: Callable[[], State], progress: float) -> None:
        """Mark a point at which the task may be checkpointed or stopped.

        `snapshot()` returns the state to resume from, and is called on all ranks or on none.
        `progress` is the share of the task that is done, from 0 to 1. This class saves nothing, and
        never stops.
        """

    def shared_zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
        """Return zeros that the ranks of a node share, and fill together. See `node_barrier`.

        Large tables then take memory once on a node, and not once for each rank.
        """
        return aligned_zeros(shape, dtype)

    def node_barrier(self) -> None:
        """Wait until the node's other ranks have written their parts of any shared arrays.

        A process that is alone has nothing to wait for.
        """

    def once_per_node(self, build: Callable[[], T]) -> T:
        """Call `build` on one rank of each node, and return its result on all of them.

        The ranks of a node share the result's arrays, which must not be written to. That saves the
        memory of a copy for each rank.
        """
        return build()

    def on_first_rank(self, job: Callable[[], T]) -> T:
        """Call `job` on rank 0 alone, and return its result on every rank.

        It is for a step that cannot be shared, and on whose result all ranks must agree.
        """
        return cast(T, self.allgather(None if self.rank else job())[0])

    def mine(self, count: int) -> range:
        """Return the indices in range(count) that are this rank's to treat."""
        return range(self.rank, count, self.size)

    def collect(self, results: dict[int, T]) -> list[T]:
        """Merge every rank's `results`, which are keyed by index, into one list in that order."""
        merged = {task: result for part in self.allgather(results) for task, result in part.items()}
        return [merged[task] for task in sorted(merged)]

    def map(self, job: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
        """Return [job(item) for item in items] on every rank. The ranks share the calls."""
        return self.collect({n: job(items[n]) for n in self.mine(len(items))})

    def work_through(
        self, jobs: Mapping[str, Callable[["Team"], object]], done: State, batch: int = 1
    ) -> Iterator[float]:
        """Run the `jobs` whose names are not yet in `done`, and store their results there by name.

        Each rank takes up to `batch` jobs in a round. After each round, the share of jobs that are
        done is yielded, so that the caller can pause. A job is called with its sub-team, which has
        several ranks if there are fewer jobs than ranks.
        """
        while names := [name for name in jobs if name not in done][: batch * self.size]:
            sub_teams = min(len(names), self.size)
            number = self.rank % sub_teams
            sub_team = self.sub_team(range(number, self.size, sub_teams))
            results = {n: jobs[names[n]](sub_team) for n in range(number, len(names), sub_teams)}
            done.update(zip(names, self.collect({} if sub_team.rank else results), strict=True))
            yield sum(name in done for name in jobs) / len(jobs)


#: The team of one process, which is the default outside a run under MPI.
ALONE = Team()


class Within(Team):
    """A view of `team` for one part of a task, whose checkpoint is nested in `state[name]`.

    `state` is the whole task's checkpoint. As the part's progress goes from 0 to 1, the task's goes
    from `span[0]` to `span[1]`.
    """

    def __init__(self, team: Team, state: State, name: str, span: tuple[float, float]) -> None:
        """Wrap `team`: copy all of its public members but `pause`, and find the part's state."""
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
        """Pause the whole task, with this part's snapshot nested and its progress rescaled."""
        start, stop = self._span
        whole = self._whole
        self._team.pause(
            lambda: whole | {self._name: snapshot()}, start + progress * (stop - start)
        )


def once(
    team: Team, state: State, name: str, span: tuple[float, float], job: Callable[[Within], State]
) -> State:
    """Run one part of a task and return its outcome, unless `state[name]` already holds that.

    The outcome is stored there, so that a resumed task skips the part. `job` is called with a
    `Within`, and `span` is the range of the task's progress that the part covers.
    """
    if "outcome" not in state.get(name, {}):
        state[name] = {"outcome": job(Within(team, state, name, span))}
    return state[name]["outcome"]


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Return zeros that start on a 64-byte cache line, so that no vector load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)
