import math

import numpy as np
import pytest
from launching import SETUPS, Recorder, bare_search, searched
from oracles import every_probability, paired_points, plain_probability

from hopper_mpi import Grid, analyze, build_grid
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.lawns import check_lawns
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.solving.solve import solve
from hopper_mpi.store.workspace import unpack

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


def ladders(result):
    return [v for v in result.details["diagnostics"].values() if isinstance(v, dict)]


@pytest.mark.parametrize(
    ("setup", "size"), [("antipodal", 32), ("two_lawn", 22), ("non_antipodal", 20)]
)
@pytest.mark.parametrize("theta", [0.8, 1.3, 2.2])
def test_the_true_optimum_is_found(setup, size, theta):
    grid = Grid("tiny", paired_points(size))
    search = bare_search(Problem(Setup(setup), Jump.at(theta)), grid, "normal")
    best = every_probability(grid.points, setup, theta).max()
    assert solve(search).probability == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("setup", SETUPS)
@pytest.mark.parametrize(
    "settings",
    [{}, {"method": "anneal"}, {"structured_starts": False, "levels": False}, {"temperatures": 1}],
)
def test_every_method_beats_the_hemisphere_with_a_valid_lawn(setup, settings):
    result = searched("0.29pi", setup, "healpix:26", effort="quick", **settings)
    check_lawns(result.problem, result.grid, result.lawns)
    assert result.grid_probability > 0.71 + 0.005
    if settings.keys() & {"method", "levels"}:
        assert result.details["winning_start"].startswith("random")
    assert {ladder["sites"] for ladder in ladders(result)} == {result.grid.size}


def test_explicit_temperatures_are_used_as_given():
    result = searched(1.0, grid="healpix:12", effort="quick", temperatures=[0.1, 0.3, 0.2])
    assert (ladders(result)[0]["temperatures"] == [0.3, 0.2, 0.1]).all()


@pytest.mark.parametrize("theta", ["0.29pi", "0.98pi"])
@pytest.mark.slow
def test_ladders_tune_themselves_on_the_papers_grids(theta):
    result = searched(theta)
    assert ladders(result)[-1]["sites"] == result.grid.size
    assert all(0.15 < ladder["mean_swap_rate"] < 0.85 for ladder in ladders(result))


def test_two_lawns_beyond_a_right_angle_have_the_p_of_the_plain_sum():
    result = searched("0.71pi", "two lawn", "healpix:10", effort="quick")
    exact = plain_probability(result.grid.points, result.lawns, result.theta)
    assert result.probability == pytest.approx(exact, abs=1e-10)
    assert exact > 0.7


@pytest.mark.parametrize("setup", SETUPS)
def test_a_symmetry_is_enforced(setup):
    result = searched("0.29pi", setup, "tdesign:8130", effort="quick", symmetry=13)
    check_lawns(result.problem, result.grid, result.lawns)
    assert analyze(result).cogs == 13


def test_a_checkpoint_outlives_a_change_of_starts():
    grid, team = build_grid("healpix:26"), Recorder()
    problem = Problem(Setup.ANTIPODAL, Jump.at(0.44 * math.pi))
    expected = solve(bare_search(problem, grid), team=team)
    other = bare_search(problem, grid, random_starts=2, structured_starts=False)
    assert solve(other, state=unpack(team.saved[-1])).probability > expected.probability - 1e-6


def test_seeds_matter_and_repeat():
    a, b, c = (searched(1.4, grid="healpix:16", effort="quick", seed=s).lawns for s in (1, 1, 2))
    assert np.array_equal(a, b)
    assert not np.array_equal(a, c)


@pytest.mark.filterwarnings("ignore:.*is marginal")
@pytest.mark.parametrize("area", [0.03, 0.97])
def test_a_symmetry_whose_sectors_hold_no_site_of_the_lawn_still_gives_one(area):
    keys = {"area": area, "symmetry": 200, "effort": "quick"}
    assert searched("0.1pi", "non_antipodal", "healpix:16", **keys).lawns.sum() == round(
        3072 * area
    )
