"""What the master and the first rank of each ladder say to each other."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from hopper_mpi.model.jump import Jump
from hopper_mpi.model.setups import Setup
from hopper_mpi.team import State


class Gift(NamedTuple):
    """A `search.starts.Offer`, with its grid by name."""

    name: str
    grid: str
    colours: np.ndarray
    probability: float | None


@dataclass(frozen=True)
class Assignment:
    stage: str
    setup: Setup
    jump: Jump
    grid: str
    seed: int
    checkpoint: State | None
    #: For a search, gifts. For an outline, outlines that are valid as they stand.
    offers: list[Any] = field(default_factory=list)
    #: For an outline: the best lawn and its runners-up, packed.
    lawns: np.ndarray | None = None


class Failure(NamedTuple):
    """The outcome of sharpening that gave no outline."""

    cause: str


#: "stop" asks a ladder to save and report. "dismiss" is the last that it hears.
Order = Assignment | Literal["stop", "dismiss"]


@dataclass(frozen=True)
class Report:
    """News of a ladder's task. A ladder that is `free` waits for its next order."""

    rank: int
    free: bool = False
    progress: float = 0.0
    seconds: float = 0.0
    checkpoint: State | None = None
    outcome: Any = None
    stop_reason: str | None = None
