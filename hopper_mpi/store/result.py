"""The best lawn known at one point."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.setups import Setup

#: Nested data as HDF5 holds it: dicts are groups, arrays are datasets, the rest are attributes.
Tree = dict[str, Any]


class Key(NamedTuple):
    """What makes two results rivals. Angles that agree to nine decimals of π are the same."""

    setup: Setup
    grid: str
    theta_over_pi: float

    @classmethod
    def of(cls, setup: Setup, grid: str, theta: float) -> "Key":
        return cls(setup, grid, round(theta / math.pi, 9))

    @property
    def path(self) -> str:
        return f"results/{self.setup}/{self.theta_over_pi:.9f}pi_{self.grid}"

    def __str__(self) -> str:
        return f"{self.setup} {self.theta_over_pi:.6g}pi on {self.grid}"


@dataclass(frozen=True, eq=False)
class Result:
    """A lawn and its probability.

    `theta` is in radians. `lawns` is uint8 with 1 on the lawn, of shape (1, N), or (2, N) for L1
    and L2. `details` holds whatever provenance and diagnostics there are: see docs/format.md.
    """

    setup: Setup
    theta: float
    grid: Grid
    probability: float
    lawns: np.ndarray = field(repr=False)
    details: Tree = field(default_factory=dict, repr=False)

    @property
    def analytic(self) -> bool:
        """Whether this is the exact answer at θ = 0 or π."""
        return bool(self.details.get("analytic"))


def key_of(result: Result) -> Key:
    return Key.of(result.setup, result.grid.name, result.theta)


def to_tree(result: Result) -> Tree:
    """The contents of the result's group in a file."""
    facts = {"theta": result.theta, "grid": result.grid.name, "probability": result.probability}
    return result.details | facts | {"lawns": result.lawns}


def from_tree(setup: Setup, tree: Tree, grids: dict[str, Grid]) -> Result:
    details = dict(tree)
    theta, probability = (float(details.pop(name)) for name in ("theta", "probability"))
    grid, lawns = grids[details.pop("grid")], np.atleast_2d(details.pop("lawns"))
    if lawns.shape != (setup.layers, grid.size) or not np.isin(lawns, (0, 1)).all():
        raise ValueError(f"its lawns are not 0s and 1s of shape {(setup.layers, grid.size)}")
    if not (0 <= theta <= math.pi + 1e-9 and math.isfinite(probability)):
        raise ValueError("its theta is not in radians from 0 to π, or its probability is no number")
    return Result(setup, min(theta, math.pi), grid, probability, lawns.astype(np.uint8), details)
