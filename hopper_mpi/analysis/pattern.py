"""What kind of shape one lawn is. Nothing here knows the jump angle or where the lawn came from.

A lawn is a region of the sphere, with the colour +1 on it and −1 off it. Its kind is a *regime*,
such as a *cogwheel* (a hemisphere with a wavy edge), *stripes*, or a *labyrinth* (stripes that
often end or fork). The regime is read from the lawn's power spectrum, and from its *chart*, which
holds the colours by polar angle and azimuth about the lawn's own axis. A *band* is a region of one
colour that goes right round that axis, and an *island* is any other. The *zonal share* is the share
of the colours' variance that latitude explains.

`shape` turns a `Pattern` into measures. The thresholds were set by looking at lawns: see
docs/analysis.md.

A `picture` is a lawn's map of pixels, with the resolution `h` in radians. Its `sides` are the
great-circle arcs of the lawn's *outline*, or None if it comes from a grid's sites. An `Edge` is a
polar angle as a function of azimuth, and its `waves` counts its *cogs*. The spectrum's `dominant`
degree has the most power, `peak_share` is the share of variance near it, and `wavenumber` is π over
a stripe's width.

A *grid* is a finite set of sites on the sphere, and the *jump* is the grasshopper's move.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from hopper_mpi.analysis.edges import Edge
from hopper_mpi.analysis.picture import Picture, chart_points
from hopper_mpi.analysis.regimes import Regime
from hopper_mpi.analysis.regions import Regions, join, own_axis, zonal_share
from hopper_mpi.analysis.spectrum import Spectrum
from hopper_mpi.grids.grid import frame, jump_ends, to_polar
from hopper_mpi.grids.healpix import healpix_points
from hopper_mpi.model.areas import HALF, cap_sine, magnetisation
from hopper_mpi.outlines.outline import unit
from hopper_mpi.outlines.sides import START, STOP, by_loop

#: Islands that together cover less than this share of the sphere are specks, and are ignored.
_SPECKS = 0.01
#: A pattern whose dominant degree is lower than this is too coarse to be a labyrinth.
_FINE = 9
#: Stripes that end more often than this, for each square of their width, are a labyrinth.
_TANGLED = 0.035
#: The number of points on a ring that looks for the end of a stripe. More resolve narrower gaps,
#: and take longer.
_RING = 16
#: Stripe ends are sought only where |height| exceeds this many rms, which is well inside a stripe.
_INSIDE_STRIPE = 0.9
#: The radius of the ring, in stripe widths. It must reach into the stripes on both sides.
_RING_RADIUS = 1.1
#: Finds of one colour that are closer than this many stripe widths are one end.
_SAME_END = 0.8
#: A lawn whose mean colour is further than this from what its area implies is unclear.
_WRONG_AREA = 0.2
#: A lawn with less than this share of its variance near the dominant degree is unclear.
_LEAST_PEAK = 0.3
#: A fine pattern that is not regular bands needs this share, to be stripes or a labyrinth.
_LEAST_FINE_PEAK = 0.5


def stripe_ends(pattern: Callable[[np.ndarray], np.ndarray], width: float) -> np.ndarray:
    """Return unit vectors, shape (n, 3), to where a stripe of either colour ends.

    `pattern` gives smooth heights with an rms of 1 at any points, and `width` is a stripe's width
    in radians. Every break, fork and island ends a stripe of one colour or the other, and parallel
    stripes end at their two poles. A ring of one stripe's width around a point in a stripe crosses
    four edges, and around its end at most two. Nearby finds are merged.
    """
    # Test points lie about a quarter of a stripe apart.
    points = healpix_points(max(8, math.ceil(4 / width)))
    heights = pattern(points)
    is_inside = np.abs(heights) > _INSIDE_STRIPE
    points, heights = points[is_inside], heights[is_inside]
    centres = math.cos(_RING_RADIUS * width) * points
    south, east = (
        jump_ends(points, _RING_RADIUS * width, turn) - centres for turn in (0, math.pi / 2)
    )
    turns = np.arange(_RING) * math.tau / _RING
    ring = [pattern(centres + math.cos(t) * south + math.sin(t) * east) > 0 for t in turns]
    at_end = np.count_nonzero(ring != np.roll(ring, 1, axis=0), axis=0) <= 2
    places = [np.empty((0, 3))]
    for colour in (heights > 0, heights < 0):
        ends = points[at_end & colour]
        if len(ends):
            pairs = KDTree(ends).query_pairs(_SAME_END * width, output_type="ndarray")
            labels = join(pairs, len(ends))
            places.append(unit(np.column_stack([np.bincount(labels, part) for part in ends.T])))
    return np.concatenate(places)


def northern_edge(picture: Picture, axis: np.ndarray, chart: np.ndarray | None = None) -> Edge:
    """Return the one edge of a cogwheel about `axis`, from its outline if it has one.

    `chart` is the picture's chart about that axis, if it is at hand. If it is None, the chart is
    made here when needed.
    """
    if picture.sides is None:
        return Edge.of_northern_colour(picture.chart(axis) if chart is None else chart, picture.h)
    # 4096 is the number of azimuths at which the edge is sampled.
    return Edge.along(picture.sides.arcs, axis, 4096)


class Pattern:
    """The shape of one lawn. Each property is worked out when it is first needed."""

    def __init__(self, picture: Picture, area: float = HALF) -> None:
        """Take a lawn's picture, and its share of the sphere, which is at most a half."""
        self.area = area
        self.picture = picture
        self.spectrum = Spectrum(picture)

    @cached_property
    def axis(self) -> np.ndarray:
        """The unit vector about which the lawn is charted."""
        if self.area != HALF and self.is_lumped:
            return self.spectrum.dipole
        return own_axis(self.picture, self.spectrum)

    @property
    def is_lumped(self) -> bool:
        """Whether the lawn lies to one side. A cap of radius r has ¾ sin⁴ r in degree 1."""
        if self.area == HALF:
            return self.spectrum.dominant == 1
        # cap_sine is sin r for the cap of this area, so this asks for 40% of its power there.
        return bool(self.spectrum.power[1] > 0.3 * cap_sine(self.area) ** 4)

    @cached_property
    def islands(self) -> int:
        """The number of the lawn's separate pieces, without specks.

        It is a measure of lawns whose area is not a half, and helps to tell their regime.
        """
        regions = self.regions
        pieces = np.unique(regions.labels[self.chart > 0])
        return int(np.count_nonzero(regions.areas[pieces] > _SPECKS * self.area / 4))

    @cached_property
    def chart(self) -> np.ndarray:
        """The colours about `axis`, shape (rows, 2·rows): polar angle down, azimuth across."""
        return self.picture.chart(self.axis)

    @cached_property
    def regions(self) -> Regions:
        """The chart's connected regions of one colour, each a band or an island."""
        return Regions.of(self.chart)

    @cached_property
    def _rings(self) -> list[Edge]:
        """The edges of an outline's loops that wind around the axis, from north to south."""
        # Many edges are each sampled at fewer azimuths, to save time.
        columns = 1024 if len(self.loops) > 40 else 4096
        edges = []
        for loop in self.loops:
            corners = np.vstack([loop, loop[:1]])[:, START:STOP] @ frame(self.axis).T
            path, azimuths = to_polar(corners)
            azimuths = np.unwrap(azimuths)
            if abs(azimuths[-1] - azimuths[0]) > math.pi:
                edges.append(replace(Edge.along(loop, self.axis, columns), path=path))
        return sorted(edges, key=lambda edge: edge.polar.mean())

    @cached_property
    def loops(self) -> list[np.ndarray]:
        """The table of great-circle arcs for each loop of the lawn's outline, if it has one."""
        return [] if self.picture.sides is None else by_loop(self.picture.sides.arcs)

    @cached_property
    def band_edges(self) -> list[Edge]:
        """The edges between bands, from north to south: the outline's, or else the chart's."""
        if rings := self._rings:
            return rings
        return [Edge.enclosing(north, self.picture.h) for north in self.regions.north_of_edges()]

    @cached_property
    def edge(self) -> Edge:
        """The edge of a cogwheel, or the waviest edge between bands."""
        if len(self._rings) <= 1 and len(self.regions.bands) <= 2:
            path = self._rings[0].path if self._rings else None
            return replace(northern_edge(self.picture, self.axis, self.chart), path=path)
        return max(self.band_edges, key=lambda edge: edge.amplitudes[2:].max())

    @cached_property
    def ends(self) -> np.ndarray:
        """Unit vectors, shape (n, 3), to where stripes end, once fine detail is smoothed away."""
        return stripe_ends(self.spectrum.main_pattern().at, math.pi / self.spectrum.wavenumber)

    @cached_property
    def defect_points(self) -> np.ndarray:
        """The ends of stripes, apart from the two that are nearest to the poles.

        Irregular stripes that show no other end have one defect, where they stray the most.
        """
        if self.is_regular:
            return np.empty((0, 3))
        if len(ends := self.ends) > 2:
            heights = ends @ self.axis
            return ends[np.argsort(heights)[1:-1]]
        strays = np.abs(self.chart - self.chart.mean(axis=1, keepdims=True))
        row, column = np.unravel_index(strays.argmax(), strays.shape)
        return chart_points(self.axis, len(strays), np.array([row]))[:, column]

    @cached_property
    def _latitude_bands(self) -> int:
        """The number of bands by each latitude's main colour, which local defects do not change."""
        profile = self.chart.mean(axis=1)
        # Latitudes with a mean colour within ±0.2 have no main colour, and are skipped.
        return 1 + int(np.count_nonzero(np.diff(np.sign(profile[np.abs(profile) > 0.2]))))

    @cached_property
    def is_regular(self) -> bool:
        """Whether the sphere is divided into unbroken bands around the axis.

        The zonal share must also be high, and its threshold is lower where there is other evidence
        of bands.
        """
        if len(self.loops) == len(self._rings) > 3:  # however narrow, and however they are drawn
            return zonal_share(self.chart) > 0.4
        count = len(self.regions.bands)
        speck = (math.pi / count) ** 2 / (16 * math.pi) if count else 0  # half a stripe square
        if count < 2 or self.regions.largest_island > speck:
            return False
        if count <= 4:  # so few bands may carry tall cogs
            return zonal_share(self.chart) > 0.5
        return count == self._latitude_bands and zonal_share(self.chart) > 0.6

    @cached_property
    def regime(self) -> Regime:
        """The kind of shape, from tests that go from the simplest shapes to the finest.

        A lawn is unclear if its area is wrong, if its pattern is finer than its grid resolves, or
        if its spectrum has no peak.
        """
        spectrum = self.spectrum
        if abs(self.picture.pixels.mean() - magnetisation(self.area)) > _WRONG_AREA:
            return Regime.UNCLEAR
        if self.area != HALF and (regime := self._small_regime):
            return regime
        is_unresolved = spectrum.dominant * self.picture.h > 2 and not self.loops
        if is_unresolved or spectrum.peak_share < _LEAST_PEAK:
            return Regime.UNCLEAR
        if self.is_lumped and self._has_one_edge:
            return Regime.COGWHEEL if self.edge.waves else Regime.HEMISPHERE
        if self.is_regular and self._is_banded:
            return Regime.CAPS if self.bands == 3 and self.area == HALF else Regime.STRIPES
        if spectrum.dominant < _FINE:
            is_zonal = self._latitude_bands >= 4 and zonal_share(self.chart) > 0.7
            return Regime.STRIPES if is_zonal else Regime.INTERMEDIATE
        if spectrum.peak_share < _LEAST_FINE_PEAK:
            return Regime.UNCLEAR
        density = len(self.ends) * (math.pi / spectrum.wavenumber) ** 2 / (4 * math.pi)
        return Regime.STRIPES if density < _TANGLED else Regime.LABYRINTH

    @property
    def _small_regime(self) -> Regime | None:
        """The regime of a lawn whose area is under a half, or None if it may be stripes.

        Such a lawn's power is spread over many degrees, so its pieces tell its kind.
        """
        if self.is_lumped and self.islands == 1 and self._has_one_edge:
            return Regime.COGWHEEL if self.edge.waves else Regime.CAP
        if self.is_regular and self.bands == 3 and self.islands == 2:
            return Regime.CAPS
        if self.is_regular and self._is_banded:
            return None
        return Regime.ISLANDS if self.islands > 1 else Regime.INTERMEDIATE

    @property
    def _has_one_edge(self) -> bool:
        """Whether there are just two bands, and next to no islands.

        Fine cogs can lose their tips as islands, so more are allowed if the polar regions are
        plain.

        Plain means that the top third of the chart is all but wholly lawn, and the bottom third is
        not lawn.
        """
        if len(self.regions.bands) != 2:
            return False
        rows = len(self.chart) // 3
        plain = self.chart[:rows].mean() > 0.999 and self.chart[-rows:].mean() < -0.999
        return self.regions.island_area < _SPECKS * (3 if plain else 1)

    @property
    def _is_banded(self) -> bool:
        """Whether the bands are the main pattern: n bands have the degree n − 1.

        The dominant degree may miss that by 1 + n/4.
        """
        count = self.bands or 0
        return count > 2 and abs(self.spectrum.dominant + 1 - count) <= 1 + count // 4

    @property
    def effective_stripes(self) -> float:
        """How many parallel stripes of one colour would have this pattern's wavelength.

        `shape` reports it, and counts stripes by it where they are too bent to form bands.
        """
        return (self.spectrum.wavenumber + 0.5) / 2

    @property
    def bands(self) -> int | None:
        """The number of bands of both colours. None if they follow no circles of latitude."""
        if self.is_regular:
            return len(self._rings) + 1 if self._rings else len(self.regions.bands)
        return self._latitude_bands if zonal_share(self.chart) > 0.6 else None
