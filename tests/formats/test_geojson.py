"""We read GeoJSON from other tools, and shapely reads ours."""

import json
import math

import numpy as np
import pytest
import shapely
from known import problem_at
from scipy.spatial.transform import Rotation

from benchmarks.polygons import random_case, wheel
from hopper_mpi import Outline, Result, build_grid, score_outline
from hopper_mpi.formats.export import export
from hopper_mpi.grids.grid import random_directions
from hopper_mpi.outlines.tracing.trace import lawns_at

POINTS = random_directions(3000, np.random.default_rng(0))
PLACES = np.degrees([np.arctan2(POINTS[:, 1], POINTS[:, 0]), np.arcsin(POINTS[:, 2])])
GRID, FLAGS = build_grid("healpix:2"), ("--theta", "1rad", "--grid", "healpix:12")
MERIDIANS = np.array([[0.0, 1, 0], [0, 0, 1], [0, -1, 0], [0, 0, -1]])
box = shapely.box


def result_of(lawns, setup):
    outline, grid_lawns = Outline.of(lawns), [GRID.points @ [0.1, 0.2, 1] > 0] * len(lawns)
    sharp = score_outline(outline, 1.0, setup)
    return Result(
        problem_at(setup, 1.0), GRID, 0.5, grid_lawns, outline=outline, sharp_probability=sharp
    )


OUTLINES = {f"random {seed}": random_case(seed)[:2] for seed in (0, 2, 3, 4, 6, 10)}
OUTLINES |= {
    "through the poles": ([[MERIDIANS]], "antipodal"),
    "its reverse": ([[MERIDIANS[::-1]]], "antipodal"),
    "along the cut": ([[MERIDIANS[:, [1, 0, 2]]]], "antipodal"),
    "teeth at the poles": ([[wheel(5, 0.4) @ Rotation.from_euler("y", 1.9708).as_matrix()]], None),
}


@pytest.mark.parametrize("name", OUTLINES)
def test_exports_are_valid_cover_the_lawn_and_come_back_from_their_geometry(load, tmp_path, name):
    lawns, setup = OUTLINES[name]
    export(result := result_of(lawns, setup or "antipodal"), tmp_path / "a.geojson")
    export(result, tmp_path / "a.svg")
    document = json.loads((tmp_path / "a.geojson").read_text())
    for feature, lawn in zip(document["features"], lawns_at(result.outline, POINTS), strict=True):
        region = shapely.geometry.shape(feature["geometry"])
        assert region.is_valid
        assert all(polygon.exterior.is_ccw for polygon in region.geoms)
        assert np.count_nonzero(shapely.contains_xy(region, *PLACES) != lawn) <= 1
    for own in ("a.geojson", "a.svg"):
        assert np.array_equal(load(own, *FLAGS).outline.vertices, result.outline.vertices)
    del document["outline"]
    (tmp_path / "a.geojson").write_text(json.dumps(document))
    found = load("a.geojson", *FLAGS)
    assert found.sharp_probability == pytest.approx(result.sharp_probability, abs=3e-6)


def zigzag(teeth):
    longitudes = np.linspace(-180, 180, 2 * teeth + 1).round(6)
    edge = [(x, 25 * (-1) ** n) for n, x in enumerate(longitudes)]
    return shapely.Polygon([*edge, (180, 90), (-180, 90)])


BELT = math.degrees(math.asin(0.75))
SHAPES = {
    "the north": (box(-180, 0, 180, 90), "antipodal"),
    "the east": (box(0, -90, 180, 90), "antipodal"),
    "across the cut": (box(100, -90, 180, 90) | box(-180, -90, -80, 90), "antipodal"),
    "from 0 to 360": (box(100, -90, 280, 90), "antipodal"),
    "a belt": (box(-180, -30, 180, 30), "non_antipodal"),
    "a belt with a hole": (box(-180, -BELT, 180, BELT) - box(-90, -30, 90, 30), "non_antipodal"),
    "quarters that touch": (box(0, 0, 180, 90) | box(-180, -90, 0, 0), "non_antipodal"),
    "stripes": (box(-180, 45, 180, 90) | box(-180, -45, 180, 0), "antipodal"),
    "straight teeth": (zigzag(7), "antipodal"),
}


@pytest.mark.parametrize("name", SHAPES)
def test_other_tools_shapes_are_read_in_either_winding_and_any_wrapping(load, tmp_path, name):
    region, setup = SHAPES[name]
    inside = [shapely.contains_xy(region, PLACES[0] + turn, PLACES[1]) for turn in (0, 360)]
    forward, backward = map(shapely.geometry.mapping, (region, shapely.reverse(region)))
    parts = [
        {"type": "Feature", "properties": None, "geometry": shapely.geometry.mapping(part)}
        for part in shapely.get_parts(region)
    ]
    for document in (forward, backward, {"type": "FeatureCollection", "features": parts}):
        (tmp_path / "a.json").write_text(json.dumps(document))
        found = load("a.json", *FLAGS, "--setup", setup)
        assert np.array_equal(lawns_at(found.outline, POINTS)[0], inside[0] | inside[1])
        assert load.warnings == ""


@pytest.mark.parametrize(
    ("region", "message"),
    [
        (box(-180, 30, 180, 90), "area is 0.250000 of the sphere"),
        (box(-180, -30, 180, 30), "--setup non_antipodal"),
        (shapely.Polygon([(0, 0), (50, 50), (50, 0), (0, 50)]), "Self-intersection"),
        (box(0, -180, 90, 180), "longitude and then latitude"),
        (shapely.Point(0, 0), "has no area"),
    ],
)
def test_a_region_that_is_no_lawn_is_refused_with_the_reason(load, tmp_path, region, message):
    (tmp_path / "a.json").write_text(shapely.to_geojson(region))
    assert message in load("a.json", *FLAGS, status=2)


def test_edits_to_an_exported_outline_are_never_ignored(load, tmp_path):
    result = result_of([[wheel(7, 0.4)]], "antipodal")
    export(result, tmp_path / "a.geojson")
    document = json.loads((tmp_path / "a.geojson").read_text())
    document["features"][0]["geometry"] = shapely.geometry.mapping(box(-180, 0, 180, 90))
    (tmp_path / "a.geojson").write_text(json.dumps(document))
    found = load("a.geojson", "--grid", "healpix:12")
    assert found.sharp_probability == pytest.approx(1 - 1 / math.pi, abs=1e-7)
    export(result, tmp_path / "a.svg")
    text = (tmp_path / "a.svg").read_text()
    for old, new in [(' d="M', ' d="M0,0 '), ("<path", '<path transform="scale(2)"')]:
        (tmp_path / "a.svg").write_text(text.replace(old, new))
        assert "was edited" in load("a.svg", status=2)
