"""An outline as GeoJSON and as SVG, and back again.

Both are drawn on the plane of longitude and latitude, so loops are cut at ±180° and closed along
the map's border. Both also carry the exact loops, which is what is read back.
"""

import json
import math
import re
from html import escape, unescape
from typing import Any

import numpy as np

from hopper_mpi.grids.grid import to_polar
from hopper_mpi.outlines.outline import Loops, Outline, divided, unit
from hopper_mpi.outlines.sampling import lawns_at
from hopper_mpi.store.result import Result, jump_of, key_of
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.tables import printable

#: Anticlockwise around the map from its south-east corner, in degrees along the border.
_CORNERS = {0: (180.0, -90.0), 180: (180.0, 90.0), 540: (-180.0, 90.0), 720: (-180.0, -90.0)}
_BORDER = 1080
_COLOURS = ("#0072B2", "#E8604C")


def _degrees(loop: np.ndarray) -> np.ndarray:
    """Longitudes and latitudes, close enough that straight lines follow the arcs."""
    loop = unit(divided(loop, 0.01) + np.array([3e-10, 1e-10, 0]))  # off the poles and the cut
    for _ in range(30):
        polar, azimuth = to_polar(loop)
        steps = np.abs((np.roll(azimuth, -1) - azimuth + math.pi) % math.tau - math.pi)
        if not len(wide := np.flatnonzero(steps > 0.02)):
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
    twice, stops = np.concatenate([ring, ring]), [*cuts[1:], *(cuts[:1] + len(ring))]
    return [
        np.vstack([[-ends[n][0], ends[n][1]], twice[start:stop], ends[(n + 1) % len(ends)]])
        for n, (start, stop) in enumerate(zip(cuts, stops, strict=True))
    ]


def _place(point: np.ndarray) -> float:
    return 90 + point[1] if point[0] > 0 else 630 - point[1]


def _rings(loops: Loops) -> list[np.ndarray]:
    """Closed rings on the map, with the lawn on their left."""
    rings, strands = [], []
    for ring in map(_degrees, loops):
        strands += (own := _strands(ring))
        rings += [] if own else [ring]
    if not strands and lawns_at(Outline.of([loops]), np.array([[0.0, 0.0, 1.0]])).all():
        rings.append(np.array(list(_CORNERS.values())))
    starts, unused = np.array([_place(strand[0]) for strand in strands]), set(range(len(strands)))
    while unused:
        at, parts = min(unused), []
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
    (x, y), (u, v) = (ring[:-1] - point).T, (ring[1:] - point).T
    return bool(np.count_nonzero(((y > 0) != (v > 0)) & ((x * v - u * y > 0) == (v > y))) % 2)


def _polygons(loops: Loops) -> list[list[Any]]:
    """As RFC 7946 has them: an anticlockwise ring, and then its clockwise holes."""
    rings = _rings(loops)
    shells = [[ring] for ring in sorted(rings, key=_area) if _area(ring) > 0]
    for hole in (ring for ring in rings if _area(ring) < 0):
        next((own for own in shells if _holds(own[0], hole[0])), shells[-1]).append(hole)
    return [[ring.tolist() for ring in own] for own in shells]


def _facts(result: Result) -> dict[str, Any]:
    facts = {"setup": result.setup, "theta": result.theta, "jump": jump_of(result).terms}
    return facts | {"sharp_probability": result.sharp_probability}


def _exact(result: Result) -> dict[str, Any]:
    return _facts(result) | {name: array.tolist() for name, array in vars(result.outline).items()}


def geojson(result: Result) -> str:
    assert result.outline
    features = [
        {"type": "Feature", "properties": _facts(result) | {"lawn": lawn}}
        | {"geometry": {"type": "MultiPolygon", "coordinates": _polygons(loops)}}
        for lawn, loops in enumerate(result.outline.lawns)
    ]
    return (
        json.dumps({"type": "FeatureCollection", "features": features, "outline": _exact(result)})
        + "\n"
    )


def svg(result: Result) -> str:
    assert result.outline
    lines = [
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="-180 -90 360 180" '
        'width="1080" height="540">',
        f"<title>{escape(printable(str(key_of(result))))}: "
        f"sharp P = {result.sharp_probability:.7f}</title>",
        f"<metadata>{escape(json.dumps(_exact(result)), quote=False)}</metadata>",
        '<rect x="-180" y="-90" width="360" height="180" fill="#F4F4F4"/>',
    ]
    for colour, loops in zip(_COLOURS, result.outline.lawns, strict=False):
        path = "".join(
            "M" + " ".join(f"{x:.3f},{-y:.3f}" for x, y in ring) + "Z" for ring in _rings(loops)
        )
        lines.append(f'<path fill="{colour}" fill-opacity="{1 / len(result.lawns):g}" d="{path}"/>')
    return "\n".join([*lines, "</svg>\n"])


def read_shape(text: str) -> dict[str, Any]:
    """The setup, jump and outline in a GeoJSON or SVG file that `export` wrote."""
    try:
        if drawn := re.search(r"<metadata[^>]*>([^<]*)</metadata>", text):
            facts = json.loads(unescape(drawn[1]))
        else:
            facts = json.loads(text)["outline"]
        return {name: facts[name] for name in ("setup", "jump", "vertices", "loops")}
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            "It holds no outline as 'export' writes one. Give that file as it was written, or a "
            "table of x, y, z and lawn."
        ) from None
