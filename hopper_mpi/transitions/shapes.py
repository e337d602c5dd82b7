"""An outline at one angle, with what it takes to tell it from another."""

import math
from dataclasses import dataclass

import numpy as np

from hopper_mpi.model.likeness import ALIKE, distance
from hopper_mpi.outlines.outline import ACCURACY, Sharp

#: A lead in P that is more than the error of two sharp Ps.
LEAD = 2 * ACCURACY
#: Two relaxations of one shape may differ by this in P.
_LOOSE = 3e-5


@dataclass(frozen=True, eq=False)
class Shape:
    #: θ/π.
    angle: float
    sharp: Sharp
    #: In words, such as "7 cogs".
    name: str
    #: The root of the power in each degree, which no turn of the sphere changes.
    amplitudes: np.ndarray
    #: Whether it scores no more than the hemisphere.
    is_plain: bool = False

    @property
    def probability(self) -> float:
        return self.sharp.probability

    def distance(self, other: "Shape") -> float:
        if self.is_plain or other.is_plain:
            return 0.0 if self.is_plain == other.is_plain else math.inf
        # Low cogs hardly show in a spectrum, but their number cannot change by degrees.
        is_recounted = self.name != other.name and all("cogs" in one.name for one in (self, other))
        return distance(self.amplitudes, other.amplitudes) + is_recounted

    def resembles(self, other: "Shape") -> bool:
        return self.distance(other) < ALIKE

    def repeats(self, other: "Shape") -> bool:
        """At the same angle."""
        return self.resembles(other) and abs(self.probability - other.probability) < _LOOSE
