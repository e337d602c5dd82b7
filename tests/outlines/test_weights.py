"""The scale of a mix's weights, and angles at which all lawns tie, change no outline."""

import math

import pytest

import hopper_mpi as hop
from hopper_mpi.model.areas import cap_probability

QUICK = {"grid": "healpix:14", "effort": "quick", "bound": False}


@pytest.mark.slow
@pytest.mark.parametrize("weight", [1e-12, 1e-5, 300])
@pytest.mark.parametrize("mix", [{"0.27pi": 1}, {"0.3pi": 0.75, "0.6pi": -0.25}], ids=str)
def test_the_lawn_is_the_same_at_any_weight(mix, weight):
    plain = hop.optimise(mix, **QUICK)
    scaled = hop.optimise({angle: weight * share for angle, share in mix.items()}, **QUICK)
    assert scaled.lawns.tobytes() == plain.lawns.tobytes()
    assert scaled.outline.vertices.tobytes() == plain.outline.vertices.tobytes()
    assert scaled.probability / weight == pytest.approx(plain.probability, abs=1e-6)
    assert scaled.grid_probability / weight == pytest.approx(plain.grid_probability, abs=1e-9)
    assert hop.analyze(scaled).ell_star == hop.analyze(plain).ell_star


def test_two_lawns_beyond_a_right_angle_score_the_same_at_any_weight():
    keys = QUICK | {"grid": "healpix:32"}
    plain, scaled = (hop.optimise(theta, "two_lawn", **keys) for theta in ("0.84pi", "2@0.84pi"))
    assert scaled.probability / 2 == pytest.approx(plain.probability, abs=1e-5)
    assert scaled.grid_probability / 2 == pytest.approx(plain.grid_probability, abs=5e-5)


def test_a_heavy_angle_at_which_all_lawns_tie_hides_no_cogs():
    assert hop.analyze(hop.optimise("1@pi/2 + 1e-5@0.27pi", **QUICK)).shape == "7 cogs"


@pytest.mark.parametrize("area", [0.5, 0.2, 0.7])
def test_two_caps_keep_every_jump_of_0_or_pi(area):
    result = hop.optimise("0.5@pi + 0.5@0", "non_antipodal", area=area, **QUICK)
    assert result.probability == pytest.approx(1, abs=1e-12)
    assert hop.analyze(result).regime == "caps"
    assert hop.verify(result) == []


def test_two_caps_are_a_floor_for_a_mix_that_is_mostly_pi():
    result = hop.optimise("0.99@pi + 0.01@0.2pi", "non_antipodal", **QUICK)
    assert result.probability > 0.99 + 0.01 * cap_probability(0.2 * math.pi, area=0.25) - 1e-6


@pytest.mark.parametrize("symmetry", [3, 7])
def test_two_caps_at_pi_have_the_points_symmetry(symmetry):
    assert hop.verify(hop.optimise("pi", "non_antipodal", symmetry=symmetry, **QUICK)) == []
