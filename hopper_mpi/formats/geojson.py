"""Write and read an outline as GeoJSON (RFC 7946), for `export.py` and `importing.py`.

An outline is the boundary of a lawn (the region on which the grasshopper must land), as loops of
great-circle arcs. GeoJSON's edges are straight in longitude and latitude, so they only approximate
the arcs. Our files therefore hold the exact loops too, in the extra member "outline". A polygon is
a list of rings, its shell and then its holes, and a ring lists (longitude, latitude) in degrees.

The setup is the set of rules: one antipodal lawn (which holds one of each pair of opposite points),
two such lawns, or one unconstrained lawn. `Loops` is one lawn's list of loops, each of unit vectors
with shape (n, 3). "Facts" are the problem (setup, jump and area, as a share of the sphere) as JSON.
A `LawnFile` is what any reader returns. A jump is the grasshopper's move by a fixed angle, and a
`Result` is a problem with its best lawn.
"""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hopper_mpi.formats.lawnfile import Given, LawnFile, exact_loops, facts_of, from_facts
from hopper_mpi.formats.unflatten import region_loops
from hopper_mpi.model.areas import HALF
from hopper_mpi.model.problem import Setup
from hopper_mpi.outlines.outline import MAX_VERTICES, Loops, Outline
from hopper_mpi.outlines.tracing.flat import map_polygons
from hopper_mpi.results.result import Result, subgroup
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import parse_json

#: The largest GeoJSON or SVG file that is read: 256 MB. It limits the memory for parsing.
MAX_BYTES = 256 << 20
#: The longest exported edge, in radians. Straight lines of this length stay within about 2e-6
#: radians of the arcs.
_STEP = 0.003

#: A parsed GeoJSON object: a feature or a geometry.
Feature = dict[str, Any]


def _valid(rings: list[np.ndarray]) -> Any:
    """Return a valid shapely region from one polygon's `rings`, each of shape (n, 2).

    A hole may touch the shell along the map's border. Shapely calls that invalid, so the holes are
    then subtracted from the shell.
    """
    import shapely

    if (polygon := shapely.Polygon(rings[0], rings[1:])).is_valid:
        return polygon
    shell, *holes = (shapely.make_valid(shapely.Polygon(ring)).buffer(0) for ring in rings)
    return shell.difference(shapely.union_all(holes)) if holes else shell


def _coordinates(loops: Loops) -> list:
    """Return one lawn's MultiPolygon coordinates, with anticlockwise shells and clockwise holes.

    RFC 7946 asks for those directions. The reader calls this too, to detect an edited file.
    """
    import shapely
    from shapely.geometry.polygon import orient

    parts = shapely.get_parts([_valid(rings) for rings in map_polygons(loops, _STEP)])
    polygons = (orient(part) for part in parts if part.area)
    rings = (shapely.get_rings(polygon) for polygon in polygons)
    return [[np.array(ring.coords).tolist() for ring in each] for each in rings]


def geojson(result: Result) -> str:
    """Return the text of a FeatureCollection with a feature for each lawn, and the exact loops.

    The command `export` writes this text. The result must have an outline.
    """
    assert result.outline
    features = [
        {"type": "Feature", "properties": facts_of(result) | {"lawn": lawn}}
        | {"geometry": {"type": "MultiPolygon", "coordinates": _coordinates(loops)}}
        for lawn, loops in enumerate(result.outline.lawns)
    ]
    document = {"type": "FeatureCollection", "features": features, "outline": exact_loops(result)}
    return json.dumps(document) + "\n"


def _polygons(geometry: Feature | None) -> Iterator[list]:
    """Yield the rings of each polygon in `geometry`. Refuse types with no area, such as lines.

    A `geometry` of None, which GeoJSON allows in a feature, yields nothing.
    """
    kind = geometry and geometry["type"]
    if geometry and kind == "GeometryCollection":
        yield from (rings for part in geometry["geometries"] for rings in _polygons(part))
    elif geometry and kind in ("Polygon", "MultiPolygon"):
        coordinates = geometry["coordinates"]
        yield from filter(None, [coordinates] if kind == "Polygon" else coordinates)
    elif geometry:
        raise InputError(
            f"It holds the type {kind!r}, which has no area. Give only Polygon or MultiPolygon."
        )


def _region(polygons: list[list]) -> Any:
    """Return the union of `polygons` as a shapely region, with longitudes wrapped into ±180°.

    `region_loops` turns this region into one lawn's outline.
    """
    import shapely
    from shapely.affinity import translate

    parts = []
    for polygon in polygons:
        rings = [np.array([position[:2] for position in ring], float) for ring in polygon]
        # Longitudes may run one full turn past ±180°, hence 540. They are wrapped below.
        if not all(len(ring) > 2 and (np.abs(ring) <= [540, 90 + 1e-9]).all() for ring in rings):
            raise InputError(
                "A ring is not 3 or more positions of longitude and then latitude, in degrees."
            )
        rings = [ring.round(10).clip([-540, -90], [540, 90]) for ring in rings]
        # A ring may touch itself (shapely's "Ring Self-intersection"), but may not cross itself.
        for ring in map(shapely.Polygon, rings):
            if not ring.is_valid and "Ring Self" not in (cause := shapely.is_valid_reason(ring)):
                raise InputError(
                    f"A ring is no polygon: {cause}. Edges are straight in longitude and "
                    "latitude, so a shape that crosses ±180° must be cut there."
                )
        region = _valid(rings)
        west, _, east, _ = region.bounds if region.area else (0, 0, 0, 0)
        for turn in range(math.floor((west + 180) / 360), math.ceil((east + 180) / 360)):
            moved = translate(region, -360 * turn)
            is_inside = west >= -180 and east <= 180
            parts.append(moved if is_inside else moved & shapely.box(-180, -90, 180, 90))
    return shapely.union_all(parts)


def _lawns(features: list[Feature], setup: Setup | None) -> list[list[list]]:
    """Return the polygons of each lawn, grouping the features by their property "lawn".

    Features with no such property form one lawn, except that exactly two of them are two lawns if
    `setup` needs two. A feature whose "lawn" is false is skipped. `setup` is None if neither the
    user nor the file states one.
    """
    marks = [(feature.get("properties") or {}).get("lawn") for feature in features]
    groups: dict[str, list] = {}
    for number, (feature, mark) in enumerate(zip(features, marks, strict=True)):
        if mark is None and setup is Setup.TWO_LAWN and len(features) == 2:
            mark = number
        if mark is not False and (polygons := list(_polygons(feature["geometry"]))):
            groups.setdefault(str(mark), []).extend(polygons)
    if not 1 <= len(groups) <= 2:
        raise InputError("It needs the polygons of one lawn, or of two whose 'lawn' is 0 and 1.")
    lawns = [groups[mark] for mark in sorted(groups)]
    if sum(len(ring) for lawn in lawns for polygon in lawn for ring in polygon) > MAX_VERTICES:
        raise InputError(f"It is over the limit of {MAX_VERTICES:,} positions. Simplify it.")
    return lawns


def read_geojson(text: str, given: Given) -> LawnFile:
    """Return the outline in GeoJSON `text`, with any problem that the file states.

    The exact loops are used only if the polygons are still as we wrote them. Otherwise the outline
    is rebuilt from the polygons. `given` holds the user's flags, which override the file.
    """
    document = parse_json(text)
    if not isinstance(document, dict) or "type" not in document:
        raise InputError("It is not GeoJSON. Give a Polygon, MultiPolygon, Feature or collection.")
    if document["type"] == "FeatureCollection":
        features = document["features"]
    else:
        features = [document if document["type"] == "Feature" else {"geometry": document}]
    exact = subgroup(document, "outline")
    stated = [feature.get("properties") or {} for feature in features] + [exact]
    facts = from_facts(next((entry for entry in stated if {"setup", "jump"} <= set(entry)), {}))
    setup = given.setup or facts.setup
    lawns = _lawns(features, setup)
    outline = from_facts(exact).outline
    is_unedited = outline and lawns == list(map(_coordinates, outline.lawns))
    if not is_unedited:
        area = given.area or facts.area or HALF
        is_antipodal = setup is not Setup.NON_ANTIPODAL and area == HALF
        outline = Outline.of(
            [region_loops(_region(polygons), is_antipodal, area) for polygons in lawns]
        )
    return replace(facts, outline=outline)
