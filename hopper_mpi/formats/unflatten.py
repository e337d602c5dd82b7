"""Convert a region of the longitude-latitude plane to an outline on the sphere, for `geojson.py`.

An outline is the boundary of a lawn (the region on which the grasshopper must land), as loops of
unit vectors joined by great-circle arcs, with the lawn on their left. A ring is a closed polygon in
the plane, of shape (n, 2): longitude and latitude in degrees. The cut is the meridian ±180°, and a
strand is a polyline that is left of a ring once the map's own borders are removed.

An edge that is straight in the plane is not a great circle, so it becomes many short arcs. Rounded
coordinates leave the outline slightly off its area, or not quite antipodal (holding exactly one of
each pair of opposite points). Both errors are repaired here.
"""

import itertools
import math
from collections import defaultdict
from typing import Any

import numpy as np

from hopper_mpi.grids.grid import from_polar
from hopper_mpi.outlines.checking.validity import check_outline, place
from hopper_mpi.outlines.outline import MAX_VERTICES, Loops, dot, ends, norm, unit
from hopper_mpi.outlines.relaxing.front import Front
from hopper_mpi.support.errors import InputError, warn

#: How far an arc may stray from the edge that it replaces, in radians. The count of vertices grows
#: as 1/√tolerance.
_ARC_TOLERANCE = 2e-7
#: How far an edge may lie from its antipodal image, in radians, and still be repaired. A larger gap
#: is refused, as not being due to rounding.
_ANTIPODAL_TOLERANCE = 1e-4
#: The largest error in area that is repaired and not refused, as a share of the sphere.
_NEAR = 1e-5
#: Repairing a larger error in area than this share of the sphere gives a warning.
_AREA_WARNING = 1e-6
#: The longest piece of an edge, in degrees. Over so short a piece, the midpoint alone shows how far
#: the edge strays from a great circle.
_LONGEST = 1.0

#: The (longitude, latitude) in degrees at which strands meet.
Node = tuple[float, float]


def _on_sphere(degrees: np.ndarray) -> np.ndarray:
    """Return unit vectors, shape (n, 3), from longitudes and latitudes in degrees, shape (n, 2)."""
    points = from_polar(np.radians(90 - degrees[:, 1]), np.radians(degrees[:, 0]))
    # Remove rounding noise, so that all spellings of a pole, or of ±180°, give the same point.
    return np.where(np.abs(points) < 2e-16, 0.0, points)


def _share(rings: list[np.ndarray]) -> float:
    """Return the share of the sphere left of the rings: −∮ sin(latitude) d(longitude) / 4π.

    The rings repeat their first vertex at the end. The sinc makes the integral exact on each
    straight edge. `region_loops` checks the user's area with this.
    """
    total = 0.0
    for ring in map(np.radians, rings):
        east, north = np.diff(ring, axis=0).T
        middle = (ring[1:, 1] + ring[:-1, 1]) / 2
        total -= float(east @ (np.sin(middle) * np.sinc(north / math.tau)))
    return total / (4 * math.pi)


def _strands(rings: list[np.ndarray]) -> list[np.ndarray]:
    """Return the parts of the rings that are real boundaries of the lawn, as polylines in degrees.

    Edges along a pole or along the cut are only borders of the map, and are dropped. The exception
    is a stretch of the cut that has lawn on just one side.
    """
    strands = []
    cut = defaultdict[float, int](int)
    for ring in rings:
        a = ring[:-1]
        b = ring[1:]
        is_border = (a == b) & (np.abs(a) == [180, 90])
        for start, stop in zip(a[is_border[:, 0], 1], b[is_border[:, 0], 1], strict=True):
            cut[start] += 1
            cut[stop] -= 1
        parts = np.split(ring, 1 + np.flatnonzero(is_border.any(axis=1)))
        strands += [part for part in parts if len(part) > 1]
    # Borders at +180° and −180° run in opposite directions, and cancel where both are present.
    # `cut` holds the change, at each latitude, in the net count of borders that run north.
    northward = 0
    for low, high in itertools.pairwise(sorted(cut)):
        if northward := northward + cut[low]:  # the lawn lies on one side of the cut only
            strands.append(np.array([[180, low], [180, high]])[::northward])
    return strands


def _arcs(strand: np.ndarray) -> np.ndarray:
    """Return unit vectors along `strand`, shape (n, 3), including both of its ends.

    The first pass divides each edge into pieces of at most `_LONGEST`. The second divides each
    piece into √(deviation / `_ARC_TOLERANCE`) arcs, since the deviation grows as length squared.
    """
    counts = np.ceil(np.abs(np.diff(strand, axis=0)).max(axis=1) / _LONGEST).clip(1)
    for _ in range(2):
        reached = np.append(0, counts.cumsum())
        if reached[-1] > MAX_VERTICES:
            raise InputError(f"Its edge needs over the limit of {MAX_VERTICES:,} vertices.")
        places = np.arange(reached[-1] + 1)
        strand = np.column_stack([np.interp(places, reached, axis) for axis in strand.T])
        points = _on_sphere(strand)
        middles = _on_sphere((strand[1:] + strand[:-1]) / 2)
        strays = np.abs(dot(middles, unit(np.cross(points[:-1], points[1:] - points[:-1]))))
        counts = np.ceil(np.sqrt(strays / _ARC_TOLERANCE)).clip(1)
    return points


def _node(point: np.ndarray) -> Node:
    """Return one key for all spellings of a (longitude, latitude), at a pole or on the cut.

    `_joined` uses the key to match one strand's end to the next one's start.
    """
    longitude, latitude = point
    if abs(latitude) == 90:
        return 0.0, latitude
    return 180.0 if longitude == -180 else longitude, latitude


def _joined(strands: list[np.ndarray]) -> Loops:
    """Join the strands end to start into closed loops on the sphere, with no repeated vertices."""
    leaving: dict[Node, list[np.ndarray]] = defaultdict(list)
    for strand in strands:
        leaving[_node(strand[0])].append(strand)
    loops = []
    for first in list(leaving):
        while leaving[first]:
            parts = list[np.ndarray]()
            node = first
            while not parts or node != first:
                strand = leaving[node].pop()
                parts.append(_arcs(strand)[:-1])
                node = _node(strand[-1])
            loop = np.concatenate(parts)
            loops.append(loop[norm(loop - np.roll(loop, 1, axis=0)) > 1e-12])
    return [loop for loop in loops if len(loop) > 2]


def _made_antipodal(loops: Loops) -> Loops:
    """Return nearly antipodal `loops` made exactly so, or raise InputError if they are too far off.

    Each vertex is matched to the side nearest to its antipode. Of two loops that are each other's
    image, the first is kept with its exact negative. Of a loop that is its own image, one half is
    kept and followed by its negative.
    """
    from scipy.spatial import KDTree

    a, b = ends(loops)
    # Side i runs from a[i] to b[i]. The candidates for each antipode are the 16 sides with the
    # nearest midpoints, and `shares` is how far along each one its nearest point lies.
    sides = KDTree(unit(a + b)).query(-a, k=min(16, len(a)))[1]
    starts = a[sides]
    steps = (b - a)[sides]
    shares = (((-a[:, None] - starts) * steps).sum(axis=2) / (steps**2).sum(axis=2)).clip(0, 1)
    nearest = unit((starts + shares[..., None] * steps).reshape(-1, 3)).reshape(starts.shape)
    gaps = np.linalg.norm(nearest + a[:, None], axis=2)
    # A side's antipodal image runs the opposite way, or the lawn would be on its wrong side.
    is_facing = (steps * (b - a)[:, None]).sum(axis=2) < 0
    gaps[~is_facing.any(axis=1)] = math.inf
    if gaps.min(axis=1).max() > _ANTIPODAL_TOLERANCE:
        raise InputError(
            f"It is not antipodal: its edge near {place(a[gaps.min(axis=1).argmax()])} has no "
            "opposite. Add one, or use --setup non_antipodal."
        )
    opposite = sides[np.arange(len(a)), gaps.argmin(axis=1)]
    firsts = np.cumsum([0, *map(len, loops)])
    kept = []
    for number, loop in enumerate(loops):
        # The image of the loop's longest side shows which loop is its partner.
        start = int(norm(np.roll(loop, -1, axis=0) - loop).argmax())
        side = opposite[firsts[number] + start]
        partner = int(np.searchsorted(firsts, side, "right")) - 1
        if partner > number:
            kept += [loop, -loop]
        elif partner == number:
            half = np.roll(loop, -start, axis=0)[: (side - firsts[number] - start) % len(loop) + 1]
            while len(half) > 2 and math.dist(half[-1], -half[0]) < _ANTIPODAL_TOLERANCE:
                half = half[:-1]
            kept.append(np.concatenate([half, -half]))
    return kept


def region_loops(region: Any, antipodal: bool, area: float) -> Loops:
    """Return the outline of `region`, repaired if rounding has made it invalid.

    `region` is a valid shapely polygon or multipolygon, in degrees within the map's borders.
    `antipodal` says whether the lawn must be antipodal, and `area` is the share of the sphere that
    the lawn must cover. This is how a user's own GeoJSON shape becomes a lawn.
    """
    import shapely
    from shapely.geometry.polygon import orient

    parts = [orient(part) for part in shapely.get_parts(region) if part.geom_type == "Polygon"]
    rings = [np.array(ring.coords) for part in parts for ring in (part.exterior, *part.interiors)]
    if abs((share := _share(rings)) - area) > _NEAR:
        raise InputError(
            f"Its area is {share:.6f} of the sphere ({4 * math.pi * share:.5f} steradians), and "
            f"the lawn's is {area:g}. Give --area if that is meant. "
            "Edges are straight in longitude and latitude, so a shape that "
            "crosses ±180° must be cut there, and one around a pole must reach it."
        )
    if abs(share - area) > _AREA_WARNING:
        warn(f"Its area is {share:.7f} of the sphere. Its edge is moved to make that {area:g}.")
    loops = _joined(_strands(rings))
    try:
        check_outline([loops], antipodal, area)
    except InputError:
        # `covering` moves the whole edge along its normals, until the lawn has that area.
        return (
            _made_antipodal(loops) if antipodal else Front.of(loops, False).covering(area).loops()
        )
    return loops
