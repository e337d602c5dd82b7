"""Every command handles lawns that do not cover a half."""

import json
import math

import numpy as np
import pytest
from oracles import weights
from scipy.integrate import quad

import hopper_mpi as hop
from hopper_mpi.model.areas import cap_probability

KEYS = {"setups": "non_antipodal", "grid": "healpix:24", "effort": "quick"}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    path = tmp_path_factory.mktemp("areas") / "areas.h5"
    hop.sweep(theta=["0.2pi", "0.3pi"], area=[0.2, 0.5, 0.8], output=path, **KEYS)
    return path


def sampled_cap(theta, area):
    """Average, over the cap's latitudes, the share of the jump's circle that stays in the cap."""
    rim = 1 - 2 * area

    def share(z):
        cosine = (rim - z * math.cos(theta)) / (math.sqrt(1 - z * z) * math.sin(theta))
        return math.acos(np.clip(cosine, -1, 1)) / math.pi

    return quad(share, rim, 1, limit=200)[0] / (2 * area)


@pytest.mark.parametrize("area", [0.011, 0.2, 0.7])
@pytest.mark.parametrize("theta", [0.15, 1.0, 2.5])
def test_a_cap_has_its_closed_form(theta, area):
    turns, rim = np.linspace(0, 2 * math.pi, 3000, endpoint=False), 1 - 2 * area
    radius = math.sqrt(1 - rim**2)
    loop = np.c_[radius * np.cos(turns), radius * np.sin(turns), np.full(len(turns), rim)]
    with pytest.raises(hop.InputError, match="area"):
        hop.score_outline([loop], theta, "non_antipodal")
    wanted = sampled_cap(theta, area)
    assert cap_probability(theta, area) == pytest.approx(wanted, abs=1e-6)
    fan = np.arctan2(np.cross(loop[0], loop[1])[2], 1 + 2 * rim + loop[0] @ loop[1])
    covered = len(loop) * fan / (2 * math.pi)
    found = hop.score_outline([loop], theta, "non_antipodal", area=covered)
    assert found == pytest.approx(wanted, abs=3e-6)


def test_the_grid_s_p_is_the_plain_sum():
    grid = hop.build_grid("healpix:10")
    lawn = np.random.default_rng(0).permutation(grid.size) < 360
    plain = lawn @ weights(grid.points, 1.0) @ lawn * grid.size / (2 * 360)
    assert hop.score(grid, lawn, 1.0, area=0.3) == pytest.approx(plain, abs=1e-9)
    with pytest.raises(hop.InputError, match=r"0\.3"):
        hop.score(grid, lawn, 1.0)


def test_each_area_is_a_point_with_its_own_bracket(swept):
    results = hop.load_results(swept)
    assert hop.verify(swept) == []
    assert results.to_xarray().sizes["area"] == 3
    for one in results:
        assert one.lawns.sum() == round(one.area * one.grid.size)
        assert cap_probability(one.theta, one.area) < one.probability < one.certified_bound
        assert one.certified_bound < one.probability + 0.2
    assert {one.area for one in hop.load_results(swept, area=0.2)} == {0.2}


def test_complementary_areas_give_matching_brackets_and_cogs(swept):
    small, large = (hop.load_results(swept, area=area, theta="0.2pi")[0] for area in (0.2, 0.8))
    assert large.probability == pytest.approx(1 - (1 - small.probability) / 4, abs=2e-6)
    assert large.certified_bound == pytest.approx(1 - (1 - small.certified_bound) / 4, abs=2e-6)
    # `steps` jumps go round the rim of the cap of equal area, whose radius has a sine of 0.8.
    steps = math.pi / math.asin(math.sin(0.1 * math.pi) / 0.8)
    assert hop.analyze(small).cogs == hop.analyze(large).cogs == round(steps)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["geojson", "fits", "csv"])
def test_export_and_import_keep_the_area(swept, cli, tmp_path, suffix):
    lawn, back = tmp_path / f"lawn.{suffix}", tmp_path / "back.h5"
    point = ("--theta", "0.3pi", "--setup", "non_antipodal", "--area", 0.2)
    assert cli("export", swept, *point, "-o", lawn)[0] == 0
    status, _, err = cli("import", lawn, *point, "--grid", "healpix:24", "-o", back)
    assert status == 0, err
    (found,) = hop.load_results(back)
    assert found.area == 0.2
    assert hop.verify(back) == []
    cli("merge", swept, "-o", back)
    assert len(hop.load_results(back)) == 6


def test_a_certificate_holds_only_for_its_area(swept, cli, tmp_path):
    path = tmp_path / "bound.json"
    cli("bound", "--theta", "0.3pi", "--setup", "non_antipodal", "--area", 0.2, "-o", path)
    certificate = json.loads(path.read_text())
    assert certificate["area"] == 0.2
    assert hop.verify(path) == []
    path.write_text(json.dumps(certificate | {"area": 0.3}))
    assert hop.verify(path)


def test_islands_are_counted():
    result = hop.optimise("-1@pi/2", "non_antipodal", "healpix:16", area=0.31, effort="quick")
    assert hop.analyze(result).islands == 2
    assert -0.03 < result.probability < -0.01


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--area 0.3 --setups antipodal", "non_antipodal"),
        ("--area 0.001 --setups non_antipodal", "from 0.01 to 0.99"),
        ("--area 0.01 --setups non_antipodal --grid healpix:8", "healpix:"),
    ],
)
def test_a_bad_area_is_refused_with_the_reason(cli, flags, message):
    status, _, err = cli("plan", "--theta", "0.3pi", *flags.split())
    assert status == 2, err
    assert message in err, err


@pytest.mark.parametrize(("area", "theta"), [(0.1, "0.19pi"), (0.05, "0.22pi")])
def test_a_small_soft_lawn_keeps_its_area_and_predicts_its_outline(area, theta):
    keys = {"area": area, "effort": "quick", "structured_starts": False, "bound": False}
    result = hop.optimise(theta, "non_antipodal", "healpix:32", **keys)
    (record,) = result.details["search_records"].values()
    estimate = record["estimates"][0]
    assert estimate == pytest.approx(result.probability, abs=3e-3)
    assert hop.analyze(result).hits > 0
