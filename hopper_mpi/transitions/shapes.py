"""An outline at one angle, with what it takes to tell it from another."""

import math
from dataclasses import dataclass

import numpy as np

from hopper_mpi.outlines.outline import ACCURACY, Sharp

#: A lead in P that is more than the error of two sharp Ps.
LEAD = 2 * ACCURACY
#: Two relaxations of one shape may differ by this in P, and in the amplitude of any degree.
_LOOSE, _NEAR = 3e-5, 0.03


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
        size = min(len(self.amplitudes), len(other.amplitudes))
        # Low cogs hardly show in a spectrum, but their number cannot change by degrees.
        is_recounted = self.name != other.name and all("cogs" in one.name for one in (self, other))
        return float(np.abs(self.amplitudes[:size] - other.amplitudes[:size]).max()) + is_recounted

    def resembles(self, other: "Shape") -> bool:
        return self.distance(other) < _NEAR

    def repeats(self, other: "Shape") -> bool:
        """At the same angle."""
        return self.resembles(other) and abs(self.probability - other.probability) < _LOOSE
