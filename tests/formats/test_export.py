import json
import math
from dataclasses import replace
from xml.etree import ElementTree

import healpy
import numpy as np
import pytest
from known import problem_at
from matplotlib.path import Path as Polygon
from oracles import plain_probability, random_lawns

from hopper_mpi import Outline, Result, build_grid, score_outline
from hopper_mpi.formats.export import export
from hopper_mpi.grids.grid import frame, random_directions
from hopper_mpi.model.shapes import cog_corners
from hopper_mpi.outlines.relaxing.parallels import parallel_loops
from hopper_mpi.outlines.tracing.trace import lawns_at

GRID = build_grid("healpix:8")

LAWNS = random_lawns(GRID.points, "two_lawn", np.random.default_rng(0))

RESULT = Result(
    problem_at("two_lawn", 1.0), GRID, plain_probability(GRID.points, LAWNS, 1.0), LAWNS
)


@pytest.mark.parametrize("axis", [(0, 0, 1), (0.5, 0.3, 0.8), (1, 0, 0), (0.1, 1, 0.1)])
def test_outlines_on_the_map_cover_the_lawn_and_come_back(load, tmp_path, axis):
    shapes = [[cog_corners(5, 0.6)], parallel_loops(np.arange(1, 4) * math.pi / 6, 1e-4)]
    outline = Outline.of([[loop @ frame(np.array(axis, float)) for loop in own] for own in shapes])
    result = replace(RESULT, outline=outline, sharp_probability=score_outline(outline, 1.0))
    for name in ("a.geojson", "a.svg"):
        export(result, tmp_path / name)
        found = load(name, "--grid", "healpix:24")
        assert np.array_equal(found.outline.vertices, outline.vertices)
        assert (
            found.sharp_probability
            == result.sharp_probability
            == pytest.approx(found.probability, abs=5e-3)
        )
    assert len(ElementTree.parse(tmp_path / "a.svg").findall("{*}path")) == 2
    points = random_directions(3000, np.random.default_rng(0))
    places = np.degrees([np.arctan2(points[:, 1], points[:, 0]), np.arcsin(points[:, 2])]).T
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    for feature, lawn in zip(features, lawns_at(outline, points), strict=True):
        covers = sum(
            (1 if n == 0 else -1) * Polygon(ring).contains_points(places)
            for polygon in feature["geometry"]["coordinates"]
            for n, ring in enumerate(polygon)
        )
        assert np.count_nonzero(covers != lawn) <= 2
    export(result, tmp_path / "a.fits", 32)
    assert np.array_equal(
        healpy.read_map(tmp_path / "a.fits", field=None),
        lawns_at(outline, build_grid("healpix:32").points),
    )
