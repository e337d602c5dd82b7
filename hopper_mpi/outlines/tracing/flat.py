"""An outline on the plane of longitude and latitude, for flat figures, SVG and GeoJSON.

An outline is the edge of a lawn (a region of the sphere), as loops of unit vectors with the lawn on
their left. On the map, a loop that crosses longitude ±180° is cut there into strands. The strands
are then joined along the map's border into closed rings.

A ring or strand is an array of (longitude, latitude) in degrees, shape (n, 2). `step` is the
greatest length of a side in radians, before it is drawn as a straight line.
"""

import math

import numpy as np

from hopper_mpi.grids.grid import to_polar
from hopper_mpi.outlines.outline import Loops, divided, unit

#: The map's corners as (longitude, latitude), keyed by their distance in degrees along the border,
#: anticlockwise from the south-east corner.
_CORNERS = {0: (180.0, -90.0), 180: (180.0, 90.0), 540: (-180.0, 90.0), 720: (-180.0, -90.0)}
#: The length of the whole border, in degrees: 2 × (360 + 180).
_BORDER = 1080
#: A `step` that is fine enough for a picture, in radians.
COARSE = 0.01


def _degrees(loop: np.ndarray, step: float) -> np.ndarray:
    """Return a loop's longitudes and latitudes, dense enough for straight lines to follow its arcs.

    Near a pole, sides are halved until each spans at most 2 × `step` of longitude.
    """
    loop = unit(divided(loop, step) + np.array([3e-10, 1e-10, 0]))  # off the poles and the cut
    # Thirty halvings bring a side down to about the size of that offset.
    for _ in range(30):
        polar, azimuth = to_polar(loop)
        steps = np.abs((np.roll(azimuth, -1) - azimuth + math.pi) % math.tau - math.pi)
        if not len(wide := np.flatnonzero(steps > 2 * step)):
            break
        loop = np.insert(loop, wide + 1, unit(loop[wide] + np.roll(loop, -1, 0)[wide]), axis=0)
    polar, azimuth = to_polar(loop)
    return np.column_stack([(np.degrees(azimuth) + 180) % 360 - 180, 90 - np.degrees(polar)])


def _strands(ring: np.ndarray) -> list[np.ndarray]:
    """Cut a ring where it crosses ±180°, into strands that run from the border to the border.

    A ring that never crosses gives none.
    """
    cuts = np.flatnonzero(np.abs(ring[:, 0] - np.roll(ring[:, 0], 1)) > 180)
    ends = []
    for before, after in zip(ring[cuts - 1], ring[cuts], strict=True):
        share = (180 - abs(before[0])) / (360 - abs(before[0]) - abs(after[0]) + 1e-300)
        ends.append([math.copysign(180, before[0]), before[1] + share * (after[1] - before[1])])
    twice = np.concatenate([ring, ring])
    stops = [*cuts[1:], *(cuts[:1] + len(ring))]
    return [
        np.vstack([[-ends[n][0], ends[n][1]], twice[start:stop], ends[(n + 1) % len(ends)]])
        for n, (start, stop) in enumerate(zip(cuts, stops, strict=True))
    ]


def _place(point: np.ndarray) -> float:
    """Return the distance along the border, as in `_CORNERS`, of a point at longitude ±180°."""
    # The east side runs up from 0 to 180, and the west side runs down from 540 to 720.
    return 90 + point[1] if point[0] > 0 else 630 - point[1]


def map_rings(loops: Loops, step: float) -> list[np.ndarray]:
    """Return closed rings with the lawn on their left. Each ends by repeating its first point.

    From the end of each strand, a ring follows the border anticlockwise to the next start of one.
    """
    rings, strands = [], []
    for ring in (_degrees(loop, step) for loop in loops):
        if pieces := _strands(ring):
            strands += pieces
        else:
            rings.append(ring)
    # A negative total means that the lawn surrounds its rings, so the map's border bounds it.
    if not strands and sum(_area(np.vstack([ring, ring[:1]])) for ring in rings) < 0:
        rings.append(np.array(list(_CORNERS.values())))
    starts = np.array([_place(strand[0]) for strand in strands])
    unused = set(range(len(strands)))
    while unused:
        at = min(unused)
        parts = []
        while at in unused:
            unused.remove(at)
            end = _place(strands[at][-1])
            parts.append(strands[at])
            at = int(np.argmin((starts - end) % _BORDER))
            passed = sorted(((place - end) % _BORDER, corner) for place, corner in _CORNERS.items())
            parts += [
                np.array([corner]) for gap, corner in passed if gap < (starts[at] - end) % _BORDER
            ]
        rings.append(np.concatenate(parts))
    return [np.vstack([ring, ring[:1]]).round(7) for ring in rings]


def _area(ring: np.ndarray) -> float:
    """Return a closed ring's area on the map, in square degrees. It is negative if clockwise."""
    return float((ring[:-1, 0] * ring[1:, 1] - ring[1:, 0] * ring[:-1, 1]).sum() / 2)


def _holds(ring: np.ndarray, point: np.ndarray) -> bool:
    """Return whether a closed ring surrounds `point`, by the parity of a ray's crossings."""
    x, y = (ring[:-1] - point).T
    u, v = (ring[1:] - point).T
    return bool(np.count_nonzero(((y > 0) != (v > 0)) & ((x * v - u * y > 0) == (v > y))) % 2)


def map_polygons(loops: Loops, step: float) -> list[list[np.ndarray]]:
    """Return polygons as RFC 7946 has them: an anticlockwise ring, then its clockwise holes.

    The GeoJSON writer needs this form. Each hole goes to the smallest ring that surrounds it.
    """
    rings = map_rings(loops, step)
    shells = [[ring] for ring in sorted(rings, key=_area) if _area(ring) > 0]
    for hole in (ring for ring in rings if _area(ring) < 0):
        next((shell for shell in shells if _holds(shell[0], hole[0])), shells[-1]).append(hole)
    return shells
