"""An edge that runs around an axis: its curve Θ(φ), its Fourier spectrum, and its cogs.

A lawn is the region on which the grasshopper must land, and is often a *cogwheel*: a hemisphere
with a wavy edge. The edge's polar angle at the azimuth φ is

    Θ(φ) = mean + Re Σ γ_k exp(ikφ).

The count of *cogs* is the k of the strongest wave, and *teeth* are the edge's actual peaks. Where
an edge overhangs, Θ is the angle that leaves the same area to its north. An edge comes from an
*outline*, the lawn's boundary as great-circle arcs, or from a *chart*, its colours of ±1 by polar
angle and azimuth. `pattern` and `shape` use this module.

A *grid* is a finite set of sites on the sphere, on which a lawn may be given instead of by an
outline. An edge's *resolution* `h`, in radians, is the least detail that counts.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopper_mpi.analysis.picture import chart_areas
from hopper_mpi.grids.grid import frame, to_polar
from hopper_mpi.outlines.sides import START, STOP

#: Modes are mixed if a wave that is no overtone of the strongest has over this share of its
#: amplitude. It was set by looking at lawns.
_MIXED = 0.3
#: The resolution of an outline's edge, in radians. Lower waves do not count as cogs.
FLAT = 3e-4
#: A tooth is at least this share of the edge's whole height. Lower ones are ripples on a cog.
_TOOTH = 0.1
#: On a grid, a tooth is at least this many lattice spacings high, so that no step counts as one.
_STEPS_IN_A_TOOTH = 3


def _count_peaks(values: np.ndarray, least: float) -> int:
    """Count the peaks of a periodic sequence that rise and then fall by more than `least`."""
    peaks = 0
    is_rising = False
    from_top = np.roll(values, -int(values.argmax())).tolist()
    extreme = from_top[0]
    for value in [*from_top, from_top[0]]:
        if (value > extreme) == is_rising:
            extreme = value
        elif abs(value - extreme) > least:
            is_rising = not is_rising
            peaks += is_rising
            extreme = value
    return peaks


@dataclass(frozen=True, eq=False)
class Edge:
    """One closed edge around an axis, with a resolution `h`: a grid's spacing, or FLAT."""

    #: Θ in radians, at evenly spaced azimuths from 0.
    polar: np.ndarray
    h: float
    #: The polar angle of each vertex in turn, if the edge is one loop of an outline. Unlike
    #: `polar`, it shows the whole of a tooth that overhangs.
    path: np.ndarray | None = None

    @classmethod
    def enclosing(cls, north: np.ndarray, h: float) -> "Edge":
        """Return the edge that has the shares `north` of each meridian's area to its north."""
        return cls(np.arccos(np.clip(1 - 2 * north, -1, 1)), h)

    @classmethod
    def below(cls, north: np.ndarray, h: float) -> "Edge":
        """Return the southern edge of the region `north`, a mask on a chart."""
        return cls.enclosing(chart_areas(len(north)) @ north, h)

    @classmethod
    def of_northern_colour(cls, chart: np.ndarray, h: float) -> "Edge":
        """Return the edge of whichever colour holds most of a chart's northern half.

        It is a cogwheel's edge, for a lawn that has no outline.
        """
        return cls.below(chart == (1 if chart[: len(chart) // 2].mean() > 0 else -1), h)

    @classmethod
    def along(cls, arcs: np.ndarray, axis: np.ndarray, columns: int) -> "Edge":
        """Return the edge of an outline that winds once around `axis`, at `columns` azimuths.

        `arcs` has a row for each side, as in `outlines.sides`. Each side that crosses a meridian
        adds or subtracts the area north of the crossing, according to its direction.

        A row holds the side's two ends, as unit vectors from the columns START and STOP.
        """
        a, b = (arcs[:, part : part + 3] @ frame(axis).T for part in (START, STOP))
        first, last = (to_polar(part)[1] * columns / math.tau for part in (a, b))
        turn = np.where((last - first) % columns < columns / 2, 1, -1)
        west, east = (np.ceil(np.where(turn == side, first, last)).astype(int) for side in (1, -1))
        counts = (east - west) % columns
        side = np.repeat(np.arange(len(a)), counts)
        column = (west[side] + np.arange(len(side)) - (counts.cumsum() - counts)[side]) % columns
        x, y, z = np.cross(a, b)[side].T
        lean = x * np.cos(column * math.tau / columns) + y * np.sin(column * math.tau / columns)
        heights = -lean * turn[side] / np.maximum(np.hypot(lean, z), 1e-300)
        north = np.bincount(column, turn[side] * (1 - heights) / 2, columns)
        return cls.enclosing(np.abs(north), FLAT)

    @cached_property
    def coefficients(self) -> np.ndarray:
        """γ_k, such that Θ(φ) = mean + Re Σ γ_k exp(ikφ)."""
        return 2 * np.fft.rfft(self.polar - self.polar.mean()) / len(self.polar)

    @cached_property
    def amplitudes(self) -> np.ndarray:
        """|γ_k| for each wave number k from 0, in radians."""
        return np.abs(self.coefficients)

    @cached_property
    def waves(self) -> int:
        """The strongest wave number, or 0 if the edge is a circle to within `h`."""
        strongest = 2 + int(np.argmax(self.amplitudes[2:]))  # a single wave is only a tilt
        spread = math.sqrt((self.amplitudes[2:] ** 2).sum() / 2)
        # No one wave may reach h, and all together may have an rms of only a little more.
        is_circle = self.amplitudes[strongest] < self.h and spread < 1.5 * self.h
        return 0 if is_circle else strongest

    @cached_property
    def teeth(self) -> int:
        """The number of peaks that are tall beside both the edge's whole height and `h`."""
        path = self.polar if self.path is None else self.path
        return _count_peaks(path, max(_TOOTH * np.ptp(path), _STEPS_IN_A_TOOTH * self.h))

    @property
    def is_mixed(self) -> bool:
        """Whether there is a second wave. An overtone counts only if it adds teeth.

        An overtone is a multiple of `waves`, which must not be 0. This is the measure
        "mixed_modes".
        """
        if self.teeth > self.waves:
            return True
        others = self.amplitudes[2:][np.arange(2, len(self.amplitudes)) % self.waves > 0]
        return bool(others.max() > _MIXED * self.amplitudes[self.waves])

    def heights(self, radius: float = math.pi / 2) -> np.ndarray:
        """Return how far each peak and trough stands out from the circle Θ = `radius`, in radians.

        There is one for each half period of the strongest wave, so `waves` must not be 0. `radius`
        is that of a plain cap of the lawn's area. Their mean is the cogs' height.
        """
        count = len(self.polar)
        waves = self.waves
        offsets = self.polar - radius
        turns = waves * np.arange(count) / count + np.angle(self.coefficients[waves]) / math.tau
        halves = np.round(2 * turns).astype(int) % (2 * waves)
        extremes = np.zeros(2 * waves)
        np.maximum.at(extremes, halves, np.where(halves % 2, -offsets, offsets))
        return extremes

    def phase_against(self, other: "Edge") -> str:
        """Return a word for how the `other` lawn's cogs lie against these, from their phases.

        It is "in phase" if peaks meet peaks, "offset" if they meet troughs, "shifted" in between,
        and "unrelated" if the counts differ. It describes problems that have two lawns.
        """
        if other.waves != self.waves:
            return "unrelated"
        shift = abs(np.angle(other.coefficients[self.waves] / self.coefficients[self.waves]))
        if shift < math.pi / 4:
            return "in phase"
        return "offset" if shift > 0.75 * math.pi else "shifted"
