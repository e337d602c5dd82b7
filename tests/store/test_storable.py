"""Whatever a user puts in is stored whole, or refused before anything is touched."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from launching import BARE, searched
from scipy.spatial.transform import Rotation

import hopper_mpi as hop

KEYS = {"grid": "healpix:8", "effort": "quick"}
GROUP = "results/antipodal/0.300000000pi_healpix:8"


@pytest.fixture
def result():
    return searched("0.3pi", **KEYS)


@pytest.fixture
def campaign(result, tmp_path):
    hop.Results([result]).save(tmp_path / "a.h5")
    return tmp_path / "a.h5"


def assert_refused(action, campaign, words):
    before = campaign.read_bytes()
    with pytest.raises(hop.InputError, match=words):
        action()
    assert campaign.read_bytes() == before
    assert list(campaign.parent.iterdir()) == [campaign]


@pytest.mark.parametrize("name", ["data/pts", "", ".", "a\0b", "caf\udce9", 7])
def test_a_grids_name_that_a_file_cannot_hold_is_refused(result, campaign, name):
    odd = replace(result, grid=hop.Grid(name, -result.grid.points))
    assert_refused(lambda: hop.Results([odd]).save(campaign), campaign, "cannot hold a grid named")


@pytest.mark.parametrize(
    "details",
    [
        {"note": None},
        {"note": {"deep": [1, None]}},
        {"note": [1, "a"]},
        {"note": object()},
        {"note": 2**70},
        {"note": "a\0b"},
        {"note": np.array(["θ"])},
        {"a/b": np.arange(3)},
        {1: 2},
        {"certificate": "mine"},
        {"symmetry": 3},
        {"seeds": {"seed": [1], "probability": ["high"]}},
    ],
)
def test_details_that_a_file_cannot_hold_are_refused(result, campaign, details):
    odd = replace(result, details=details)
    assert_refused(lambda: hop.Results([odd]).save(campaign), campaign, "Nothing was|is taken")


def test_a_users_details_are_stored_whole_even_from_a_worse_lawn(campaign):
    worse = searched("0.3pi", method="anneal", sweeps=1, **KEYS)
    mine = {"note": "θ", "tags": ["a"], "fit": {"x": [1.5, 2.5], "ok": True}, "none": []}
    worse.details.update(mine)
    hop.Results([worse]).save(campaign)
    hop.sweep(theta=["0.3pi", "0.4pi"], seed=2, output=campaign, **KEYS | BARE)
    stored = hop.load_results(campaign)[0]
    assert {name: stored.details[name] for name in mine} == mine
    assert stored.grid_probability > worse.grid_probability


def test_merge_carries_a_users_words(campaign, tmp_path, cli):
    with h5py.File(campaign, "r+") as file:
        file[GROUP].attrs["tags"] = file[GROUP]["words"] = ["mine", "θ"]
    assert cli("merge", campaign, "-o", tmp_path / "b.h5")[0] == 0
    with h5py.File(tmp_path / "b.h5") as file:
        assert list(file[GROUP].attrs["tags"]) == ["mine", "θ"]
        assert [word.decode() for word in file[GROUP]["words"]] == ["mine", "θ"]


def scale(file):
    file["x"], file["y"] = np.arange(3), np.arange(3)
    file["x"].make_scale()
    file["y"].dims[0].attach_scale(file["x"])


@pytest.mark.parametrize(
    "add",
    [
        scale,
        lambda file: file.attrs.create("best", file[GROUP].ref),
        lambda file: file.create_dataset("list", data=[file[GROUP].ref], dtype=h5py.ref_dtype),
    ],
)
def test_a_file_with_references_is_left_alone(campaign, add):
    with h5py.File(campaign, "r+") as file:
        add(file)
    assert_refused(lambda: hop.sweep(theta="0.4pi", output=campaign, **KEYS), campaign, "reference")


def test_a_grid_is_its_points_and_not_its_name(result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a").mkdir()
    turned = hop.Grid("healpix:8", Rotation.random(random_state=1).apply(result.grid.points.copy()))
    np.savetxt("a/p.txt", turned.points)
    np.savetxt("p.txt", result.grid.points)
    for grid in (turned, hop.build_grid("file:a/p.txt"), result.grid):
        (found,) = hop.sweep(theta="0.3pi", grid=grid, effort="quick", output="a.h5", **BARE)
        assert np.allclose(found.grid.points, grid.points, atol=1e-12, rtol=0)
    assert hop.verify("a.h5") == []
    assert [one.grid.name for one in hop.load_results("a.h5", grid=result.grid)] == ["healpix:8~2"]
    both = hop.Results([result, searched("0.3pi", grid=turned, effort="quick")])
    assert len(both.select(grid=turned)) == 1
    assert int(both.to_xarray().probability.count()) == 2
