"""What the master and the first rank of each ladder say to each other."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hopper_mpi.model.setups import Setup
from hopper_mpi.search.pipeline import Outcome
from hopper_mpi.search.team import State

#: An offered lawn: its name, angle, grid, lawns, and its probability if it is valid as it stands.
Gift = tuple[str, float, str, np.ndarray, float | None]


@dataclass(frozen=True)
class Assignment:
    setup: Setup
    theta: float
    grid: str
    checkpoint: State | None
    #: Empty in the first pass.
    gifts: list[Gift]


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
    outcome: Outcome | None = None
    stop_reason: str | None = None
