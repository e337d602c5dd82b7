"""The shapes that soft lawns end in, and counting each of them once."""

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
        return f"mirrored {self.folds}-fold" if self.mirrored else f"{self.folds}-fold"


class Shape(NamedTuple):
    name: str
    #: An estimate, from the degrees that it holds.
    probability: float
    amplitudes: np.ndarray
    #: Harmonics, shape (layers, m, 2, ℓ).
    heights: np.ndarray
    symmetry: Symmetry
    #: The anneals that ended in it.
    hits: int = 1

    def to_state(self) -> State:
        """For a checkpoint."""
        return self._asdict()

    @classmethod
    def from_state(cls, state: State) -> "Shape":
        return cls(**state)._replace(symmetry=Symmetry(*state["symmetry"]))


def add(kept: list[Shape], shape: Shape) -> None:
    """Add to distinct shapes, best first. A repeat keeps its better form, and the hits of both."""
    if (place := place_of(shape.amplitudes, [other.amplitudes for other in kept])) is not None:
        twin = kept.pop(place)
        better = max(twin, shape, key=lambda form: form.probability)
        shape = better._replace(hits=twin.hits + shape.hits)
    bisect.insort(kept, shape, key=lambda form: -form.probability)


def distinct(shapes: Iterable[Shape]) -> list[Shape]:
    kept: list[Shape] = []
    for shape in sorted(shapes, key=lambda shape: -shape.probability):
        add(kept, shape)
    return kept
