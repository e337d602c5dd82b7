"""Estimates of a job's time on many ranks, from its tasks' counted work."""

import heapq
import math
from collections.abc import Sequence

#: In units of work: starting a process, and the master's handling of one result.
_START_UP, _RECORDING = 1.2e9, 8e6
#: And what even the smallest task costs its team.
_OVERHEAD = 2e7
#: The share of a task that its team's ranks repeat, or spend waiting for each other.
SERIAL_SHARE = 0.1


def pace(size: int, rungs: int) -> float:
    """A task's time on a team of this size, over its time on one rank."""
    return SERIAL_SHARE + (1 - SERIAL_SHARE) / min(size, rungs / math.ceil(rungs / size))


def wall_work(works: Sequence[float], layout: list[range], rungs: int) -> float:
    """The work on the clock as teams go through the queue, each rank on a core of its own."""
    clocks = sorted((0.0, pace(len(ranks), rungs)) for ranks in layout)
    for work in sorted(works, reverse=True):
        clock, own = clocks[0]
        heapq.heapreplace(clocks, (clock + _OVERHEAD + work * own, own))
    return max(clocks)[0]


def wall_seconds(works: list[float], layout: list[range], rungs: int, speed: float) -> float:
    """A master that only serves stores results meanwhile. Otherwise that comes out of its work."""
    working, storing = wall_work(works, layout, rungs), _RECORDING * len(works)
    both = max(working, storing) if layout[0].start else working + storing / len(layout)
    return speed * (_START_UP + max(both, storing))
