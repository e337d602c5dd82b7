from dataclasses import replace

import pytest
from known import changed
from launching import searched

from hopper_mpi import analyze, bound, sweep, verify
from hopper_mpi.model.problem import Setup
from hopper_mpi.store.parts import combined


@pytest.fixture(scope="module")
def result():
    return bound(searched("0.3pi", grid="healpix:8", effort="quick"), boxes=0)


def test_an_edited_bound_is_shown_as_proven(result):
    assert analyze(replace(result, certified_bound=0.6)).certified_bound == result.certified_bound


def test_a_bound_for_another_setup_is_left_out(result):
    with pytest.warns(UserWarning, match="another point"):
        assert analyze(changed(result, setup=Setup.NON_ANTIPODAL)).certified_bound is None


def test_a_bound_stays_with_its_own_angle(result):
    beside = replace(
        changed(result, theta=result.theta + 1e-10), certificate=None, certified_bound=None
    )
    better = replace(beside, grid_probability=result.grid_probability + 1e-6)
    kept = combined(better, result)
    assert kept.theta == result.theta
    assert kept.certificate == result.certificate
    assert verify(kept) == []
    assert combined(replace(result, certificate=None), bound(beside)).certificate is None


@pytest.mark.parametrize("sweeps", [[["pi/4", "0.7500000004pi"]], [["pi/4"], ["0.7500000004pi"]]])
def test_two_lawns_that_are_mirror_images_only_to_nine_decimals_have_their_own_bounds(
    sweeps, tmp_path
):
    keys = {"setups": "two_lawn", "grid": "none", "effort": "quick", "output": tmp_path / "a.h5"}
    for angles in sweeps:
        results = sweep(theta=angles, **keys)
    assert results[-1].certified_bound >= 0.7500000004  # Two hemispheres reach this score.
    assert verify(tmp_path / "a.h5") == []


def test_an_angle_whose_mirror_image_has_a_simpler_fraction_beside_it_is_certified(tmp_path):
    keys = {"setups": "two_lawn", "grid": "none", "effort": "quick", "output": tmp_path / "a.h5"}
    (result,) = sweep(theta=1.6891962274005077, **keys)
    assert result.certificate
    assert verify(result) == []
