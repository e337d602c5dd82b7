"""An outline on the plane of longitude and latitude: cut at ±180°, and closed along the border."""

import math

import numpy as np

from hopper_mpi.grids.grid import to_polar
from hopper_mpi.outlines.outline import Loops, divided, unit

#: Anticlockwise around the map from its south-east corner, in degrees along the border.
_CORNERS = {0: (180.0, -90.0), 180: (180.0, 90.0), 540: (-180.0, 90.0), 720: (-180.0, -90.0)}
_BORDER = 1080
#: A step along the edge that is fine enough to look at, in radians.
COARSE = 0.01


def _degrees(loop: np.ndarray, step: float) -> np.ndarray:
    """Longitudes and latitudes, close enough that straight lines follow the arcs."""
    loop = unit(divided(loop, step) + np.array([3e-10, 1e-10, 0]))  # off the poles and the cut
    for _ in range(30):
        polar, azimuth = to_polar(loop)
        steps = np.abs((np.roll(azimuth, -1) - azimuth + math.pi) % math.tau - math.pi)
        if not len(wide := np.flatnonzero(steps > 2 * step)):
            break
        loop = np.insert(loop, wide + 1, unit(loop[wide] + np.roll(loop, -1, 0)[wide]), axis=0)
    polar, azimuth = to_polar(loop)
    return np.column_stack([(np.degrees(azimuth) + 180) % 360 - 180, 90 - np.degrees(polar)])


def _strands(ring: np.ndarray) -> list[np.ndarray]:
    """The parts between crossings of ±180°, each from the border to the border."""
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
    return 90 + point[1] if point[0] > 0 else 630 - point[1]


def map_rings(loops: Loops, step: float) -> list[np.ndarray]:
    """Closed rings on the map, with the lawn on their left."""
    rings, strands = [], []
    for ring in (_degrees(loop, step) for loop in loops):
        if pieces := _strands(ring):
            strands += pieces
        else:
            rings.append(ring)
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
    return float((ring[:-1, 0] * ring[1:, 1] - ring[1:, 0] * ring[:-1, 1]).sum() / 2)


def _holds(ring: np.ndarray, point: np.ndarray) -> bool:
    x, y = (ring[:-1] - point).T
    u, v = (ring[1:] - point).T
    return bool(np.count_nonzero(((y > 0) != (v > 0)) & ((x * v - u * y > 0) == (v > y))) % 2)


def map_polygons(loops: Loops, step: float) -> list[list[np.ndarray]]:
    """Polygons as RFC 7946 has them: an anticlockwise ring, and then its clockwise holes."""
    rings = map_rings(loops, step)
    shells = [[ring] for ring in sorted(rings, key=_area) if _area(ring) > 0]
    for hole in (ring for ring in rings if _area(ring) < 0):
        next((shell for shell in shells if _holds(shell[0], hole[0])), shells[-1]).append(hole)
    return shells
