"""The messages between the master (`master.py`) and the teams (`worker.py`).

The master, on rank 0, hands out tasks. A task is one kind of work (a stage) on one problem, and its
team is the ranks that share it.
"""

from dataclasses import dataclass
from typing import Literal

from hopper_mpi.model.problem import Problem
from hopper_mpi.support.team import State


@dataclass(frozen=True)
class Assignment:
    """All that a team needs to run one task.

    The stage and the grid go by name, since every rank has them. `inputs` is what the stage needs
    from the results file, and `checkpoint` is the state to resume from, if any.
    """

    stage: str
    problem: Problem
    grid: str
    seed: int
    inputs: object
    checkpoint: State | None


@dataclass(frozen=True)
class TaskMessage:
    """Tells a rank to join the team `ranks`. Only the first of those gets the assignment."""

    ranks: list[int]
    assignment: Assignment | None


#: A message from the master. "stop" asks a team to save and report, and "dismiss" ends a rank's
#: work.
Instruction = TaskMessage | Literal["stop", "dismiss"]


@dataclass(frozen=True)
class Report:
    """A message to the master about a team's task, from the team's first `rank`."""

    rank: int
    #: Whether the team has broken up, so that its ranks wait for their next task message.
    free: bool = False
    #: The share of the task that is done, from 0 to 1.
    progress: float = 0.0
    #: The time spent on the task in this run.
    seconds: float = 0.0
    checkpoint: State | None = None
    is_finished: bool = False
    #: What the stage returned, once `is_finished`.
    outcome: object = None
    stop_reason: str | None = None
