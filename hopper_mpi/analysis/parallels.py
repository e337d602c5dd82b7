"""Fine stripes along exact parallels, which are measured from their latitudes with no picture.

Near π a picture that resolves the stripes would take minutes and hundreds of megabytes.
"""

import math

import numpy as np

from hopper_mpi.analysis.edges import FLAT, Edge
from hopper_mpi.analysis.pattern import Pattern
from hopper_mpi.analysis.regimes import Regime
from hopper_mpi.analysis.spectrum import Spectrum
from hopper_mpi.model.areas import HALF
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import zonal_power
from hopper_mpi.outlines.outline import Outline, cross, ends

#: With fewer loops than this, a picture is cheap.
_FEWEST_LOOPS = 100
#: A loop is a parallel if its vertices' heights along the axis differ by less than this.
_LEVEL = 1e-9
#: The spectrum runs to this multiple of the count of edges, which holds the third harmonic.
_DEGREES_AN_EDGE = 3.2
#: The azimuths at which an edge is given.
_AZIMUTHS = 64


class _ZonalSpectrum(Spectrum):
    def __init__(self, edges: np.ndarray) -> None:
        self.highest = round(_DEGREES_AN_EDGE * len(edges))
        self.power = zonal_power(edges, self.highest)

    def shared_power(self, other: Spectrum) -> np.ndarray:
        return self.power


class _Parallels(Pattern):
    def __init__(self, axis: np.ndarray, edges: np.ndarray) -> None:
        self.area = HALF
        self.axis = axis
        self.spectrum = _ZonalSpectrum(edges)
        self.regime = Regime.STRIPES
        self.is_regular = True
        self._rings = [Edge(np.full(_AZIMUTHS, edge), FLAT) for edge in edges]


def parallels_pattern(outline: Outline, problem: Problem) -> Pattern | None:
    """None unless it is one lawn of many parallels about one axis."""
    loops, *others = outline.lawns
    if others or problem.area != HALF or len(loops) < _FEWEST_LOOPS:
        return None
    axis = cross(*ends([max(loops, key=len)])).sum(axis=0)
    axis /= np.linalg.norm(axis)
    if any(np.ptp(loop @ axis) > _LEVEL for loop in loops):
        return None
    top = max(loops, key=lambda loop: loop[0] @ axis)
    if cross(*ends([top])).sum(axis=0) @ axis < 0:  # the axis is to point to the lawn
        axis = -axis
    return _Parallels(axis, np.sort([math.acos(loop[0] @ axis) for loop in loops]))
