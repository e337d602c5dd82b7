import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
from known import changed, problem_at
from launching import output, small_job, sweep

from hopper_mpi import analyze, load_results, verify
from hopper_mpi.analysis import shape, stored
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.kernels import Smoothing


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    keys = {"theta": ["0.29pi", "0.71pi"], "setups": ["antipodal", "two_lawn"], "sharpen": True}
    sweep(job := small_job(tmp_path_factory.mktemp("measured"), **keys))
    return output(job)


def test_stored_measures_are_those_that_would_be_worked_out(path, monkeypatch):
    results = load_results(path)
    fresh = [analyze(replace(one, details=one.details | {"stages": {}})) for one in results]
    monkeypatch.setattr(shape, "measure", None)
    for own, other in zip(map(analyze, results), fresh, strict=True):
        assert own.row() == other.row()
        assert np.array_equal(own.boundary_spectrum, other.boundary_spectrum)


def test_stored_measures_go_stale_with_the_lawn_the_outline_the_angle_or_the_method(
    path, monkeypatch
):
    wheel, bands = load_results(path, setup="antipodal")
    assert stored.stored_measures(wheel)["cogs"] == 7
    assert analyze(replace(wheel, outline=bands.outline)).regime == "stripes"
    assert stored.stored_measures(replace(wheel, lawns=bands.lawns)) is None
    for jump in (Jump.at(1.0), Jump.at(wheel.theta, Smoothing("cell_averaged_hat"))):
        assert stored.stored_measures(changed(wheel, jump=jump)) is None
    monkeypatch.setattr(stored, "METHOD", stored.METHOD + 1)
    assert stored.stored_measures(wheel) is None


@pytest.mark.parametrize(
    ("name", "value"),
    [("cogs", 9), ("regime", "caps"), ("cog_height", 0.3), ("stripes", 2), ("mode", None)],
)
def test_verify_finds_an_edited_measure(path, tmp_path, name, value):
    with h5py.File(copy := shutil.copy(path, tmp_path), "r+") as file:
        attributes = next(iter(file["results/antipodal"].values()))["stages/measures"].attrs
        attributes.pop(name) if value is None else attributes.create(name, value)
    (fault,) = verify(load_results(copy)[0])
    assert f"It stores {name} = {value}" in fault


def test_which_lawn_is_first_does_not_change_the_regime():
    from hopper_mpi import Result, build_grid
    from hopper_mpi.model import shapes

    grid = build_grid("healpix:24")
    x, y, z = (grid.points + 1e-9).T
    lawns = np.array([shapes.bands(grid.points + 1e-9, count=4) > 0, x * y * z > 0])
    pairs = (Result(problem_at("two_lawn", 1.2), grid, 0.6, own) for own in (lawns, lawns[::-1]))
    assert [analyze(one).regime for one in pairs] == ["intermediate"] * 2
