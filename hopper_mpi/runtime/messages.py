"""What the master and the teams say to each other."""

from dataclasses import dataclass
from typing import Literal

from hopper_mpi.model.problem import Problem
from hopper_mpi.support.team import State


@dataclass(frozen=True)
class Assignment:
    """A `Work`, with its stage and its grid by name."""

    stage: str
    problem: Problem
    grid: str
    seed: int
    inputs: object
    checkpoint: State | None


@dataclass(frozen=True)
class TaskMessage:
    """Calls a rank to a new team. Only the team's first rank is sent the assignment."""

    ranks: list[int]
    assignment: Assignment | None


#: "stop" asks a team to save and report. "dismiss" is the last that a rank hears.
Instruction = TaskMessage | Literal["stop", "dismiss"]


@dataclass(frozen=True)
class Report:
    """News of a team's task. Once it is `free`, its ranks wait for their next summons."""

    rank: int
    free: bool = False
    progress: float = 0.0
    seconds: float = 0.0
    checkpoint: State | None = None
    is_finished: bool = False
    outcome: object = None
    stop_reason: str | None = None
