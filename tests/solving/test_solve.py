"""A row describes one lawn, the outline, and says where that came from."""

import math
from dataclasses import replace

import numpy as np
import pytest
from known import problem_at
from launching import SETUPS, Recorder, searched

import hopper_mpi as hop
from hopper_mpi.jobs.job import make_settings
from hopper_mpi.model import shapes
from hopper_mpi.model.areas import cap_probability
from hopper_mpi.solving.search import Search
from hopper_mpi.solving.solve import solve
from hopper_mpi.store.workspace import unpack

QUICK = {"effort": "quick", "bound": False}
pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setup", "theta", "keys"),
    [
        ("antipodal", "0.45pi", {}),
        ("two_lawn", "0.67pi", {}),
        ("non_antipodal", "0.3pi", {"area": 0.7}),
        ("antipodal", "0.6@0.3pi + 0.6@0.4pi", {"structured_starts": False}),
    ],
)
def test_the_outline_does_not_depend_on_the_grid(setup, theta, keys):
    grids = ("none", "healpix:10", "healpix:20")
    found = [hop.optimise(theta, setup, grid, **QUICK | keys) for grid in grids]
    assert len({result.probability for result in found}) == 1
    assert hop.verify(found) == []


def test_the_grids_lawn_does_not_depend_on_the_outline():
    bare = searched("0.44pi", grid="healpix:20", effort="quick")
    assert np.array_equal(bare.lawns, hop.optimise("0.44pi", grid="healpix:20", **QUICK).lawns)


def test_sharpening_later_gives_the_outline_that_the_search_would_have_made():
    keys = {"setup": "two_lawn", "grid": "healpix:16", "seed": 5}
    later = hop.sharpen(searched("0.56pi", effort="quick", **keys), effort="quick")
    at_once = hop.optimise("0.56pi", **QUICK | keys)
    assert later.outline.vertices.tobytes() == at_once.outline.vertices.tobytes()
    assert later.searches().equals(at_once.searches())


@pytest.mark.parametrize("setup", SETUPS)
def test_the_outline_lies_on_the_grids_lawn(setup):
    found = hop.optimise("0.6pi", setup, "healpix:32", **QUICK)
    assert (found.sample(found.grid.points) == found.lawns).mean() > 0.97


def test_the_grids_stripes_lie_about_the_outlines_axis():
    found = hop.optimise("0.93pi", grid="healpix:64", **QUICK)
    assert abs(hop.analyze(found).axis @ hop.analyze(found, of="grid").axis) > 0.9999


@pytest.mark.parametrize("keys", [{}, {"levels": False}], ids=["outline first", "grid first"])
def test_a_search_resumes_from_any_pause(keys):
    settings, team = make_settings("quick", **keys), Recorder()
    search = Search(
        problem_at("two_lawn", "0.44pi"), hop.build_grid("healpix:16"), settings, 3, "quick"
    )
    expected = solve(search, team=team)
    for state in [*team.saved[:3], *team.saved[3 :: len(team.saved) // 3], team.saved[-1]]:
        found = solve(search, state=unpack(state))
        assert np.array_equal(found.lawns, expected.lawns)
        assert found.outline.vertices.tobytes() == expected.outline.vertices.tobytes()


@pytest.mark.parametrize(
    ("keys", "origins"),
    [({"levels": False}, ["grid"]), ({"method": "anneal"}, ["grid"]), ({}, ["anneal", "ladder"])],
)
def test_without_structured_starts_no_formula_enters(keys, origins, monkeypatch):
    monkeypatch.setattr("hopper_mpi.outlines.formulas._listed", None)
    monkeypatch.setattr("hopper_mpi.solving.outline.plain_shape", None)
    found = hop.optimise("0.9pi", grid="healpix:24", structured_starts=False, **QUICK | keys)
    assert hop.analyze(found).origin in origins


@pytest.fixture(scope="module")
def broken():
    """Return stripes as a user might build them, with one bridge between two, and its antipode."""
    grid = hop.build_grid("healpix:64")
    points = grid.points
    lawn = shapes.bands(points, 24) > 0
    bridge = np.array([math.sqrt(0.5), 0, math.sqrt(0.5)])
    shifted = shapes.bands(points @ np.array([[1, 0, 0.14], [0, 1, 0], [-0.14, 0, 1]]), 24) > 0
    lawn = np.where(np.abs(points @ bridge) > 0.85, shifted, lawn)
    lawn = np.where(np.arange(grid.size) < grid.antipodes, lawn, ~lawn[grid.antipodes])
    return hop.Result(
        problem_at("antipodal", "0.95pi"), grid, hop.score(grid, lawn, "0.95pi"), lawn
    )


def test_a_users_lawn_is_sharpened_as_itself(broken):
    sharp = hop.sharpen(broken, effort="quick")
    one = hop.analyze(sharp)
    assert one.origin == "start"
    assert one.defects > 0
    assert (sharp.sample(broken.grid.points) == broken.lawns).mean() > 0.75


def test_a_lawn_that_is_put_in_a_searchs_place_is_sharpened_as_itself(broken):
    found = searched("0.95pi", grid=broken.grid, effort="quick")
    mine = replace(found, lawns=broken.lawns, grid_probability=broken.grid_probability)
    assert hop.analyze(hop.sharpen(mine, effort="quick")).defects > 0


def test_defects_lie_where_the_stripes_were_broken(broken):
    one = hop.analyze(broken)
    assert one.defect_points.shape == (one.defects, 3)
    assert np.abs(one.defect_points @ [math.sqrt(0.5), 0, math.sqrt(0.5)]).min() > 0.7


def test_a_search_never_ends_below_the_outline_that_it_starts_from():
    best = hop.optimise("0.8pi", grid="none", bound=False, random_starts=0, start_sweeps=20)
    found = hop.optimise("0.8pi", grid="healpix:12", start=best, **QUICK)
    assert found.probability >= best.probability - 1e-9
    assert hop.analyze(found).origin == "start"


def test_a_start_that_fails_leaves_at_least_the_cap():
    found = hop.optimise("0.04pi", "non_antipodal", "healpix:24", area=0.01, **QUICK)
    assert found.sharp_probability > cap_probability(0.04 * math.pi, 0.01) - 1e-7


def test_a_point_with_no_anneals_says_so():
    one = hop.analyze(hop.optimise("0.05pi", grid="none", **QUICK))
    assert one.anneals == 0
    assert one.note == "no anneals"


@pytest.mark.slow
def test_anneals_find_what_no_formula_lists():
    one = hop.analyze(hop.optimise("0.245pi", "two_lawn", "none", bound=False))
    assert one.probability > 0.7576164 - 2e-6


@pytest.mark.parametrize("theta", ["0.33pi", "0.44pi", "0.46pi"])
def test_no_measure_depends_on_which_lawn_is_first(theta):
    found = hop.optimise(theta, "two_lawn", "healpix:24", **QUICK)
    swapped = replace(
        found, lawns=found.lawns[::-1], outline=hop.Outline.of(found.outline.lawns[::-1])
    )
    for subject in ("outline", "grid"):
        assert hop.analyze(swapped, of=subject).row() == hop.analyze(found, of=subject).row()
