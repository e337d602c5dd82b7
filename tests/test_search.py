import math

import numpy as np
import pytest
from launching import SETUPS
from oracles import every_probability, paired_points, plain_probability
from scipy.special import eval_legendre
from threadpoolctl import threadpool_info, threadpool_limits

import hopper_mpi
from hopper_mpi import Grid, InputError, analyze, build_grid, optimise
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.setups import Setup, check_lawns
from hopper_mpi.search.pipeline import Search
from hopper_mpi.search.regimes import recipe_for
from hopper_mpi.search.settings import make_settings
from hopper_mpi.search.soft.mesh import Mesh, _relax
from hopper_mpi.store.archive import pack, unpack
from hopper_mpi.team import Team

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


def ladders(result):
    return [v for v in result.details["diagnostics"].values() if isinstance(v, dict)]


@pytest.mark.parametrize(
    ("setup", "size"), [("antipodal", 32), ("two_lawn", 22), ("non_antipodal", 20)]
)
@pytest.mark.parametrize("theta", [0.8, 1.3, 2.2])
def test_the_true_optimum_is_found(setup, size, theta):
    grid = Grid("tiny", paired_points(size))
    recipe = recipe_for(Setup(setup), Jump.at(theta), size, make_settings("normal"))
    best = every_probability(grid.points, setup, theta).max()
    assert Search(recipe, grid, 1, Team()).run().probability == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("setup", SETUPS)
@pytest.mark.parametrize(
    "settings",
    [{}, {"method": "anneal"}, {"structured_starts": False, "levels": False}, {"temperatures": 1}],
)
def test_every_method_beats_the_hemisphere_with_a_valid_lawn(setup, settings):
    result = optimise("0.29pi", setup, "healpix:26", effort="quick", **settings)
    check_lawns(result.setup, result.grid, result.lawns)
    assert result.probability > 0.71 + 0.005
    if settings.keys() & {"method", "levels"}:
        assert result.details["winning_start"].startswith("random")
    assert {ladder["sites"] for ladder in ladders(result)} == {result.grid.size}


@pytest.mark.parametrize("effort", ["quick", "normal"])
def test_the_papers_method_anneals_nothing_between_its_own_stages(effort, monkeypatch):
    monkeypatch.setattr(Search, "_anneal_best", lambda *_: pytest.fail("an extra anneal"))
    result = optimise(1.0, grid="healpix:16", effort=effort, method="anneal", start_sweeps=10)
    assert len(ladders(result)) == 2


def test_explicit_temperatures_are_used_as_given():
    result = optimise(1.0, grid="healpix:12", effort="quick", temperatures=[0.1, 0.3, 0.2])
    assert (ladders(result)[0]["temperatures"] == [0.3, 0.2, 0.1]).all()


@pytest.mark.parametrize("theta", ["0.29pi", "0.98pi"])
def test_ladders_tune_themselves_on_the_papers_grids(theta):
    result = optimise(theta)
    assert ladders(result)[-1]["sites"] == result.grid.size
    assert all(0.15 < ladder["mean_swap_rate"] < 0.85 for ladder in ladders(result))


def test_two_lawns_beyond_a_right_angle():
    result = optimise("0.71pi", "two lawn", "healpix:10", effort="quick")
    exact = plain_probability(result.grid.points, result.lawns, result.theta)
    assert result.probability == pytest.approx(exact, abs=1e-10)
    assert exact > 0.7


@pytest.mark.parametrize("setup", SETUPS)
def test_a_symmetry_is_enforced(setup):
    result = optimise("0.29pi", setup, "tdesign:8130", effort="quick", symmetry=13)
    check_lawns(result.setup, result.grid, result.lawns)
    assert analyze(result).cogs == 13


class Recorder(Team):
    def __init__(self):
        self.saved = []

    def pause(self, snapshot, progress):
        self.saved.append(pack(snapshot()))


@pytest.mark.parametrize("setup", Setup)
def test_a_search_resumes_from_any_pause(setup):
    grid, team = build_grid("healpix:26"), Recorder()
    recipe = recipe_for(setup, Jump.at(0.44 * math.pi), grid.size, make_settings("quick"))
    expected = Search(recipe, grid, 3, team).run()
    for state in [*team.saved[:: len(team.saved) // 6], team.saved[-1]]:
        search = Search(recipe, grid, 3, Team())
        search.restore(unpack(state))
        assert np.array_equal(search.run().lawns, expected.lawns)


def test_a_checkpoint_outlives_a_change_of_starts():
    grid, team, jump = build_grid("healpix:26"), Recorder(), Jump.at(0.44 * math.pi)
    before, after = (
        recipe_for(Setup.ANTIPODAL, jump, grid.size, make_settings("quick", **own))
        for own in ({}, {"random_starts": 2, "structured_starts": False})
    )
    expected = Search(before, grid, 3, team).run()
    search = Search(after, grid, 3, Team())
    search.restore(unpack(team.saved[-1]))
    assert search.run().probability > expected.probability - 1e-6


def test_a_soft_jump_scales_each_harmonic_by_its_gain():
    gains = np.random.default_rng(0).uniform(-1, 1, 21)
    mesh, shape = Mesh(Setup.NON_ANTIPODAL, gains, 3, 200), np.zeros((1, 1, 21, 2, 21), np.float32)
    shape[0, 0, 0, 0, 7] = shape[0, 0, 6, 1, 20] = 1
    assert mesh.potential_shapes(mesh.heights(shape)) == pytest.approx(shape * gains, abs=1e-5)
    shape[0, 0, 6], points = 0, build_grid("tdesign:94").points
    assert mesh.sampler(shape[0])(points)[0] == pytest.approx(
        15**0.5 * eval_legendre(7, points[:, 2]), abs=0.02
    )


def test_soft_colours_are_the_tanh_of_heights_that_move_with_momentum():
    potential, heights, speed = np.random.default_rng(0).normal(size=(3, 999)).astype(np.float32)
    expected = heights + 0.8 * speed + 0.3 * (potential - heights)
    colours = np.empty_like(heights)
    _relax(potential, heights, speed, colours, 0.3, 0.8, 4.0)
    assert heights == pytest.approx(expected, abs=1e-5)
    assert colours == pytest.approx(np.tanh(4 * expected), abs=1e-4)


def test_stripes_tilt_to_suit_the_lattice(monkeypatch):
    tilted = optimise("0.95pi", grid="healpix:159", effort="quick")
    monkeypatch.setattr("hopper_mpi.search.regimes.stripes._AXES", [])
    upright = optimise("0.95pi", grid="healpix:159", effort="quick")
    assert tilted.probability > upright.probability + 2e-5


def test_optimise_uses_one_thread_and_gives_the_rest_back(monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    run, seen = Search.run, []
    monkeypatch.setattr(Search, "run", lambda search: seen.append(threads()) or run(search))
    with threadpool_limits(2, "blas"):
        optimise(1.4, grid="healpix:8", effort="quick")
        assert seen == [{1}]
        assert 2 in threads()


def test_wide_stripes_find_their_long_waves_with_any_seed():
    found = [optimise("0.825pi", effort="quick", seed=seed).probability for seed in (1, 2, 3)]
    assert np.ptp(found) < 5e-5  # short waves score 5e-4 less


def test_a_close_rival_can_overtake_the_best_start(monkeypatch):
    both = optimise("0.795pi", effort="quick", seed=3)
    monkeypatch.setattr("hopper_mpi.search.pipeline._UNSETTLED", 0)
    assert both.probability > optimise("0.795pi", effort="quick", seed=3).probability + 2e-5


def test_seeds_matter_and_repeat():
    a, b, c = (optimise(1.4, grid="healpix:16", effort="quick", seed=s).lawns for s in (1, 1, 2))
    assert np.array_equal(a, b)
    assert not np.array_equal(a, c)


def test_a_marginal_angle_warns():
    with pytest.warns(UserWarning, match="marginal. Use tdesign"):
        optimise(0.5, grid="healpix:8", effort="quick")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effort": "quik"}, "Did you mean 'quick'"),
        ({"temperature": 4}, "Did you mean 'temperatures'"),
        ({"sweeps": 0}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"setup": "antipodel"}, "Did you mean 'antipodal'"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(InputError, match=message):
        optimise(1.0, **options)


def test_every_public_name_resolves():
    names = {getattr(hopper_mpi, name).__name__ for name in hopper_mpi.__all__}
    assert names == set(hopper_mpi.__all__) - {"analyse", "optimize"}


@pytest.mark.parametrize("setup", SETUPS)
def test_a_quick_mix_loses_little_by_cooling_only_its_best_guess(setup):
    mix = {"0.2pi": 0.5, "0.4pi": 0.5}
    brief, full = (optimise(mix, setup, "healpix:32", effort="quick", sweeps=n) for n in (None, 20))
    assert brief.details["diagnostics"]["starts"] < full.details["diagnostics"]["starts"]
    assert brief.probability > full.probability - 2e-4
