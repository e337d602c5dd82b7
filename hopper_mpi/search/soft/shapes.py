"""The shapes that anneals end in, and lists that hold each distinct shape once.

A shape is a lawn, the region on which the grasshopper must land, apart from its orientation. Two
are the same if their *amplitudes* agree: the root of their power in each spherical harmonic degree,
which no rotation changes. `anneals.py` makes shapes, and `anneal_plan.py` collects them.

An anneal cools a lawn from noise, to raise the chance that the grasshopper's jump stays on it.
`place_of` finds matching amplitudes in a list, or gives None.
"""

import bisect
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hopper_mpi.model.likeness import place_of
from hopper_mpi.support.team import State


class Symmetry(NamedTuple):
    """k-fold symmetry about z, with a mirror through z if it is `mirrored`."""

    folds: int = 1
    mirrored: bool = False

    def __str__(self) -> str:
        """Return a label for the names of shapes, which also seed random streams."""
        return f"mirrored {self.folds}-fold" if self.mirrored else f"{self.folds}-fold"


class Shape(NamedTuple):
    """A lawn that an anneal found. Checkpoints store its fields by name."""

    #: The anneal or the basin-hopping chain that found it.
    name: str
    #: The chance that a jump succeeds, estimated from the degrees that the anneal held.
    probability: float
    #: The root of the power in each degree.
    amplitudes: np.ndarray
    #: The harmonics of a smooth function that is positive on the lawn, shape (layers, m, 2, ℓ).
    heights: np.ndarray
    #: The symmetry that was imposed on it last.
    symmetry: Symmetry
    #: The number of anneals that ended in it.
    hits: int = 1

    def to_state(self) -> State:
        """Return the shape as a dict, for a checkpoint."""
        return self._asdict()

    @classmethod
    def from_state(cls, state: State) -> "Shape":
        """Rebuild a shape from the checkpoint dict that `to_state` gave."""
        return cls(**state)._replace(symmetry=Symmetry(*state["symmetry"]))


def add(kept: list[Shape], shape: Shape) -> None:
    """Insert `shape` into `kept`, a list of distinct shapes with the best first.

    If the list already has that shape, the better of the two stays, with the hits of both.
    """
    if (place := place_of(shape.amplitudes, [other.amplitudes for other in kept])) is not None:
        twin = kept.pop(place)
        better = max(twin, shape, key=lambda form: form.probability)
        shape = better._replace(hits=twin.hits + shape.hits)
    bisect.insort(kept, shape, key=lambda form: -form.probability)


def distinct(shapes: Iterable[Shape]) -> list[Shape]:
    """Return the shapes with the best first, and with repeats merged as `add` merges them."""
    kept: list[Shape] = []
    for shape in sorted(shapes, key=lambda shape: -shape.probability):
        add(kept, shape)
    return kept
