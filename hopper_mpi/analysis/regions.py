"""The connected regions of a chart, and the axis about which a lawn looks simplest.

A lawn is a region of the sphere, with the colour +1 on it and −1 off it. A *chart* holds those
colours about some axis, in the shape (rows, 2 × rows), with polar angle down and azimuth across. A
*band* is a connected region of one colour that meets every meridian, and an *island* is any other.
`pattern` classifies shapes by them.

A `picture` is a lawn's map of pixels, which can be charted about any axis. Its `sides` are the arcs
of the lawn's boundary, or *outline*, if it has one. A `spectrum` holds its spherical harmonics:
`dominant` is the degree with the most power, `dipole` points to its centre of mass, and
`principal_axes` are candidates for its axis of symmetry.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hopper_mpi.analysis.picture import Picture, chart_areas, chart_points
from hopper_mpi.analysis.spectrum import Spectrum
from hopper_mpi.outlines.sides import LENGTH, POLE, Sides, by_loop

#: If latitude about the spectrum's best axis explains less than this share of the colours'
#: variance, other axes are tried too. A higher value tries them more often, and takes longer.
_POOR_AXIS = 0.3


def join(pairs: np.ndarray, count: int) -> np.ndarray:
    """Return a connected-component label for each of `count` nodes, given links of shape (n, 2).

    Each row of `pairs` holds the indices of two linked nodes.
    """
    links = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(count, count))
    return connected_components(links, directed=False)[1]


@dataclass(frozen=True, eq=False)
class Regions:
    """The connected regions of both colours in a chart, numbered from 0."""

    #: The region at each point of the chart.
    labels: np.ndarray
    #: Each region's share of the sphere.
    areas: np.ndarray
    #: The regions that surround the axis or hold a pole, from north to south.
    bands: np.ndarray

    @classmethod
    def of(cls, chart: np.ndarray) -> "Regions":
        """Label a chart's regions, joining those that meet where the azimuth wraps round."""
        lawn, count = ndimage.label(chart > 0)
        rest, others = ndimage.label(chart <= 0)
        labels = np.where(chart > 0, lawn, rest + count) - 1
        seam = labels[chart[:, 0] == chart[:, -1]][:, [0, -1]]
        labels = join(seam, count + others)[labels]
        rows, columns = chart.shape
        areas = np.bincount(labels.ravel(), np.repeat(chart_areas(rows) / columns, columns))
        # A band must meet every meridian. Two opposite ones rule out most regions cheaply.
        everywhere = list(dict.fromkeys(labels[:, 0]))
        bands = [n for n in everywhere if (labels[:, columns // 2] == n).any()]
        meridians = np.zeros((len(bands) + 1, columns), bool)
        place = np.full(len(areas), len(bands))
        place[bands] = np.arange(len(bands))
        meridians[place[labels], np.arange(columns)] = True
        return cls(labels, areas, np.array(bands, int)[meridians[:-1].all(axis=1)])

    @property
    def island_area(self) -> float:
        """The share of the sphere that is in no band.

        `pattern` asks for next to none in a lawn with a single edge.
        """
        return float(1 - self.areas[self.bands].sum())

    @property
    def largest_island(self) -> float:
        """The share of the sphere in the largest region that is no band, or 0.

        `pattern` calls bands regular only if this is a mere speck.
        """
        return float(np.delete(self.areas, self.bands).max(initial=0))

    def north_of_edges(self) -> np.ndarray:
        """Return the share of each meridian's area that is north of each edge between bands.

        The shape is (bands − 1, columns). `pattern` turns these shares into the edges' curves, for
        a lawn with no outline.
        """
        rows, columns = self.labels.shape
        place = np.zeros(len(self.areas), int)
        place[self.bands] = np.arange(len(self.bands))
        # An island belongs to the band above it.
        banded = np.where(np.isin(self.labels, self.bands), np.arange(rows)[:, None], 0)
        places = np.take_along_axis(place[self.labels], np.maximum.accumulate(banded), axis=0)
        slots = (places * columns + np.arange(columns)).ravel()
        areas = np.bincount(slots, np.repeat(chart_areas(rows), columns))
        return areas.reshape(-1, columns).cumsum(axis=0)[:-1]


def zonal_share(chart: np.ndarray) -> float:
    """Return the share of the colours' variance that latitude explains: 1 for straight stripes."""
    areas = chart_areas(len(chart))
    profile = chart.mean(axis=1)
    fixed = (areas @ profile) ** 2
    return float((areas @ profile**2 - fixed) / max(1 - fixed, 1e-9))


def _centres(picture: Picture, axis: np.ndarray) -> list[np.ndarray]:
    """Return the centres of the largest regions, as unit vectors, from a chart about `axis`.

    A coarse chart is enough, since these are only candidates for an axis. The 12 largest regions
    are taken, less any whose centre of mass is too near the origin to give a direction.
    """
    rows = 64
    points = chart_points(axis, rows)
    regions = Regions.of(picture.at(points))
    points *= chart_areas(rows)[:, None, None]
    sums = [points[regions.labels == n].sum(axis=0) for n in np.argsort(-regions.areas)[:12]]
    return [total / np.linalg.norm(total) for total in sums if np.linalg.norm(total) > 1e-3]


def _common_axis(sides: Sides) -> np.ndarray | None:
    """Return the axis that all of an outline's loops share, up to its sign, or None.

    `sides` are the great-circle arcs of the lawn's boundary. A loop's axis is the sum of
    pole × length over its arcs, so no pixels are involved. None means that the loops' axes differ,
    or that those sums are too short to trust.

    An arc's pole is the unit normal of its great circle. The sums are trusted if their squares
    along the axis add up to 4 or more, and share it if those across it are under 1e-4 of that.
    """
    moments = (loop[:, POLE:LENGTH] * loop[:, LENGTH:] for loop in by_loop(sides.arcs))
    normals = np.array([moment.sum(axis=0) for moment in moments])
    spreads, axes = np.linalg.eigh(normals.T @ normals)
    if spreads[2] < 4 or spreads[1] > 1e-4 * spreads[2]:
        return None
    return axes[:, 2]


def own_axis(picture: Picture, spectrum: Spectrum) -> np.ndarray:
    """Return the unit axis of a cogwheel or of stripes, pointing to the lawn.

    A cogwheel is a hemisphere with a wavy edge. For other shapes, the axis is the candidate about
    which latitude explains most of the colours, and is only a good direction to view from.
    """
    if picture.sides is not None and (axis := _common_axis(picture.sides)) is not None:
        north, south = picture.exactly_at(axis[None]), picture.exactly_at(-axis[None])
        return axis if north[0] >= south[0] else -axis
    if spectrum.dominant == 1:  # the lawn lies to one side, like a hemisphere
        return spectrum.dipole
    rows = min(64 + 4 * spectrum.dominant, 512)
    best, *others = spectrum.principal_axes
    share = zonal_share(picture.chart(best, rows))
    if share < _POOR_AXIS:
        candidates = [best, *others, *_centres(picture, best)]
        best = max(candidates, key=lambda axis: zonal_share(picture.chart(axis, rows)))
    return best if picture.at(best) >= picture.at(-best) else -best
