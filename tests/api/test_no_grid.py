"""These tests cover `grid: none`, `sample` and the grid's own measures."""

import json

import h5py
import numpy as np
import pytest
from launching import small_job, sweep

import hopper_mpi as hop

QUICK = {"effort": "quick", "bound": False}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("none") / "run.h5"
    angles = ["0", "0.29pi", "0.71pi"]
    hop.sweep(
        theta=angles, setups=["antipodal", "two_lawn"], grid="none", effort="quick", output=path
    )
    return path


@pytest.fixture(scope="module")
def on_a_grid():
    return hop.optimise("0.09pi", grid="healpix:48", **QUICK)


def test_a_result_with_no_grid_is_stored_with_no_lawns(path):
    for result in hop.load_results(path):
        assert result.grid is None
        assert result.lawns is None
        assert result.grid_probability is None
        assert result.sharp_probability <= result.certified_bound + 1e-9
    with h5py.File(path) as file:
        assert not list(file["grids"])
        for group in file["results/two_lawn"].values():
            assert "lawns" not in group
            assert "probability" not in group.attrs


def test_the_commands_read_a_file_with_no_grid(path, cli, tmp_path):
    rows = json.loads(cli("analyze", path, "--json", "--grid", "none")[1])
    assert [row["grid"] for row in rows] == ["none"] * 6
    assert "every claim holds" in cli("verify", path)[1]
    assert cli("status", path, "--points")[0] == 0
    assert cli("merge", path, "-o", tmp_path / "merged.h5")[0] == 0
    assert hop.verify(tmp_path / "merged.h5") == []
    assert hop.load_results(path).to_xarray().cogs.sel(setup="antipodal", theta_over_pi=0.29) == 7


@pytest.mark.slow
def test_the_report_says_that_there_was_no_grid(path, cli, tmp_path):
    assert cli("report", path, "-o", tmp_path)[0] == 0
    assert "No grid was searched." in (tmp_path / "index.html").read_text()


def test_an_outline_is_exported_and_imported_with_no_grid(path, tmp_path):
    (result,) = hop.load_results(path, setup="antipodal", theta="0.29pi")
    result.export(tmp_path / "lawn.fits", nside=16)
    result.export(tmp_path / "lawn.geojson")
    read = hop.read_lawn(tmp_path / "lawn.geojson", grid="none")
    assert read.lawns is None
    assert read.probability == pytest.approx(result.probability, abs=1e-6)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"sharpen": False}, "leaves only the grid's lawn"),
        ({"levels": False}, "on the grid alone"),
        ({"method": "anneal"}, "on the grid alone"),
        ({"temperatures": [0.1, 0.2]}, "measured on a grid"),
        ({"theta": "0.99999pi"}, "the limit for an outline"),
        ({"theta": "0.998pi", "structured_starts": False}, "from noise only up to 0.995pi"),
    ],
)
def test_a_search_that_needs_a_grid_is_refused(keys, reason, tmp_path):
    keys = {"theta": "0.3pi", "grid": "none"} | keys
    with pytest.raises(hop.InputError, match=reason):
        hop.optimise(**keys)
    with pytest.raises(hop.InputError, match=reason):
        hop.sweep(output=tmp_path / "a.h5", **keys)


@pytest.mark.parametrize(
    "words",
    [("analyze", "--of", "grid"), ("export", "-o", "a.csv"), ("export", "--sites", "-o", "a.png")],
)
def test_a_command_that_needs_a_grid_is_refused(words, path, cli, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    status, _, errors = cli(words[0], path, "--setup", "antipodal", "--theta", "0.29pi", *words[1:])
    assert status == 2
    assert "needs a grid's lawn" in errors


@pytest.mark.slow
def test_a_sweep_gives_the_same_outlines_with_and_without_a_grid(tmp_path):
    keys = {
        "theta": ["0.63pi", "0.64pi", "0.65pi"],
        "sharpen": True,
        "grid": ["none", "healpix:12"],
    }
    for grid in keys["grid"]:
        sweep(small_job(tmp_path, grid.replace(":", ""), **keys | {"grid": grid}), ranks=2)
    bare, gridded = (hop.load_results(tmp_path / f"{name}.h5") for name in ("none", "healpix12"))
    assert [one.probability for one in bare] == [one.probability for one in gridded]


def test_sample_gives_a_hemispheres_colours(path):
    points = hop.build_grid("tdesign:3162").points
    (result,) = hop.load_results(path, setup="two_lawn", theta=0)
    colours = result.sample(points)
    off_the_edge = np.abs(points[:, 2]) > 1e-6
    assert colours.dtype == np.uint8
    assert np.array_equal(
        colours[:, off_the_edge], np.array([1, -1])[:, None] * points[off_the_edge, 2] > 0
    )


def test_sample_gives_the_grids_lawn_where_there_is_no_outline():
    found = hop.optimise("0.3pi", grid="healpix:12", sharpen=False, **QUICK)
    assert np.array_equal(found.sample(found.grid.points), found.lawns)


@pytest.mark.parametrize("points", [[1, 2], [[0, 0, 2]], "north"])
def test_sample_refuses_what_are_not_unit_vectors(points, on_a_grid):
    with pytest.raises(hop.InputError, match="The points"):
        on_a_grid.sample(points)


def test_the_grids_own_shape_is_measured_and_shown_where_it_differs(on_a_grid, cli, tmp_path):
    ours, its = hop.analyze(on_a_grid), hop.analyze(on_a_grid, of="grid")
    assert ours.shape != ours.grid_shape
    assert ours.grid_shape == its.shape
    assert its.probability == on_a_grid.grid_probability
    hop.Results([on_a_grid]).save(tmp_path / "a.h5")
    assert "grid_shape" in cli("analyze", tmp_path / "a.h5")[1]
    assert "grid_shape" not in cli("analyze", tmp_path / "a.h5", "--of", "grid")[1]
