"""Measuring fine stripes along exact parallels, from their latitudes alone.

For jumps near π, the best lawn (the region on which to land) is many thin stripes about one axis.
Its *outline* is then a list of loops, each a circle of latitude. `shape` normally measures a lawn
from a map of pixels, but one that resolved these stripes would take minutes and hundreds of
megabytes. So it tries `parallels_pattern` first.

A `Pattern` is the classified shape of one lawn, and a `Spectrum` its power in each degree of
spherical harmonic. `problem.area` is the lawn's share of the sphere. `outline.lawns` has a list of
loops for each lawn, and a loop is unit vectors, shape (n, 3).

A *jump* is the grasshopper's move, by an angle on the sphere. A `problem` holds the jump and the
rules that lawns obey.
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

#: The fewest loops for which this shortcut is taken. With fewer, a map of pixels is cheap.
_FEWEST_LOOPS = 100
#: A loop is a parallel if its vertices' heights along the axis differ by less than this.
_LEVEL = 1e-9
#: The spectrum's highest degree, as a multiple of the count of edges. It includes the stripes'
#: third harmonic.
_DEGREES_AN_EDGE = 3.2
#: The number of azimuths at which each edge is given. A parallel is level, so few are needed.
_AZIMUTHS = 64


class _ZonalSpectrum(Spectrum):
    """The power spectrum of stripes whose edges are at the polar angles `edges`, in radians."""

    def __init__(self, edges: np.ndarray) -> None:
        """Find the power in each degree up to `highest` in closed form, which needs no pixels."""
        self.highest = round(_DEGREES_AN_EDGE * len(edges))
        self.power = zonal_power(edges, self.highest)

    def shared_power(self, other: Spectrum) -> np.ndarray:
        """Return the cross spectrum with `other`: by degree, the overlap of two lawns' harmonics.

        `Spectrum.probability` sums it to get a jump's chance of success. There is only one lawn
        here, so `other` is this spectrum, and the overlap is its own power.
        """
        return self.power


class _Parallels(Pattern):
    """Regular stripes about `axis`, whose edges are at the rising polar angles `edges`.

    It sets the properties that a `Pattern` would work out from its pixels.
    """

    def __init__(self, axis: np.ndarray, edges: np.ndarray) -> None:
        """Set the shape directly: regular stripes over half of the sphere, with level edges."""
        self.area = HALF
        self.axis = axis
        self.spectrum = _ZonalSpectrum(edges)
        self.regime = Regime.STRIPES
        self.is_regular = True
        self._rings = [Edge(np.full(_AZIMUTHS, edge), FLAT) for edge in edges]


def parallels_pattern(outline: Outline, problem: Problem) -> Pattern | None:
    """Return the outline's pattern if it is one lawn of many parallels about one axis, or None.

    The lawn must cover half of the sphere.
    """
    loops, *others = outline.lawns
    if others or problem.area != HALF or len(loops) < _FEWEST_LOOPS:
        return None
    # Σ start × stop over a loop's sides points along the loop's axis.
    axis = cross(*ends([max(loops, key=len)])).sum(axis=0)
    axis /= np.linalg.norm(axis)
    if any(np.ptp(loop @ axis) > _LEVEL for loop in loops):
        return None
    top = max(loops, key=lambda loop: loop[0] @ axis)
    if cross(*ends([top])).sum(axis=0) @ axis < 0:  # the axis is to point to the lawn
        axis = -axis
    return _Parallels(axis, np.sort([math.acos(loop[0] @ axis) for loop in loops]))
