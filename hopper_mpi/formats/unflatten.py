"""From a region of the plane of longitude and latitude to an outline on the sphere.

An edge that is straight in that plane is no great circle, so it becomes many short arcs. Rounded
coordinates leave the outline a hair from its area, or from antipodal. That is mended.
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

#: In radians: how far arcs may stray from an edge, and an edge from its antipode's image.
_FAITHFUL, _ANTIPODAL = 2e-7, 1e-4
#: The share of the sphere by which the area may miss its aim; and by which that is worth a word.
_NEAR, _NOTICEABLE = 1e-5, 1e-6
#: In degrees. No piece of an edge is longer, so that its middle shows how it bends.
_LONGEST = 1.0

Node = tuple[float, float]


def _on_sphere(degrees: np.ndarray) -> np.ndarray:
    points = from_polar(np.radians(90 - degrees[:, 1]), np.radians(degrees[:, 0]))
    return np.where(np.abs(points) < 2e-16, 0.0, points)  # a pole, or the cut, is one place


def _share(rings: list[np.ndarray]) -> float:
    """The share of the sphere on the left of the rings: −∮ sin(latitude) d(longitude) / 4π."""
    total = 0.0
    for ring in map(np.radians, rings):
        east, north = np.diff(ring, axis=0).T
        middle = (ring[1:, 1] + ring[:-1, 1]) / 2
        total -= float(east @ (np.sin(middle) * np.sinc(north / math.tau)))
    return total / (4 * math.pi)


def _strands(rings: list[np.ndarray]) -> list[np.ndarray]:
    """The rings' real edges. At the poles and along the cut, the map has borders that are none."""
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
    northward = 0
    for low, high in itertools.pairwise(sorted(cut)):
        if northward := northward + cut[low]:  # the lawn lies on one side of the cut only
            strands.append(np.array([[180, low], [180, high]])[::northward])
    return strands


def _arcs(strand: np.ndarray) -> np.ndarray:
    """Points on the sphere, from the strand's first to its last."""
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
        counts = np.ceil(np.sqrt(strays / _FAITHFUL)).clip(1)
    return points


def _node(point: np.ndarray) -> Node:
    longitude, latitude = point
    if abs(latitude) == 90:
        return 0.0, latitude
    return 180.0 if longitude == -180 else longitude, latitude


def _joined(strands: list[np.ndarray]) -> Loops:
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
    """One of each pair of loops with its exact image, or half of a loop that is its own."""
    from scipy.spatial import KDTree

    a, b = ends(loops)
    sides = KDTree(unit(a + b)).query(-a, k=min(16, len(a)))[1]
    starts = a[sides]
    steps = (b - a)[sides]
    shares = (((-a[:, None] - starts) * steps).sum(axis=2) / (steps**2).sum(axis=2)).clip(0, 1)
    nearest = unit((starts + shares[..., None] * steps).reshape(-1, 3)).reshape(starts.shape)
    gaps = np.linalg.norm(nearest + a[:, None], axis=2)
    is_facing = (steps * (b - a)[:, None]).sum(axis=2) < 0  # or the lawn is on the wrong side
    gaps[~is_facing.any(axis=1)] = math.inf
    if gaps.min(axis=1).max() > _ANTIPODAL:
        raise InputError(
            f"It is not antipodal: its edge near {place(a[gaps.min(axis=1).argmax()])} has no "
            "opposite. Add one, or use --setup non_antipodal."
        )
    opposite = sides[np.arange(len(a)), gaps.argmin(axis=1)]
    firsts = np.cumsum([0, *map(len, loops)])
    kept = []
    for number, loop in enumerate(loops):
        start = int(norm(np.roll(loop, -1, axis=0) - loop).argmax())
        side = opposite[firsts[number] + start]
        partner = int(np.searchsorted(firsts, side, "right")) - 1
        if partner > number:
            kept += [loop, -loop]
        elif partner == number:
            half = np.roll(loop, -start, axis=0)[: (side - firsts[number] - start) % len(loop) + 1]
            while len(half) > 2 and math.dist(half[-1], -half[0]) < _ANTIPODAL:
                half = half[:-1]
            kept.append(np.concatenate([half, -half]))
    return kept


def region_loops(region: Any, antipodal: bool, area: float) -> Loops:
    """The outline of a valid shapely polygon or multipolygon, within the map's borders."""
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
    if abs(share - area) > _NOTICEABLE:
        warn(f"Its area is {share:.7f} of the sphere. Its edge is moved to make that {area:g}.")
    loops = _joined(_strands(rings))
    try:
        check_outline([loops], antipodal, area)
    except InputError:
        return (
            _made_antipodal(loops) if antipodal else Front.of(loops, False).covering(area).loops()
        )
    return loops
