import itertools
import math
import re
import warnings

import numpy as np
import pytest
from launching import checkpoints, finish, output, running, searched, slow_job, sweep, wait_until
from oracles import every_lawn, every_probability, paired_points, weights
from scipy.signal import lfilter
from scipy.special import eval_legendre

import hopper_mpi as hop
from hopper_mpi.jobs.job import make_settings
from hopper_mpi.results.temperatures import ladders_of
from hopper_mpi.search.grid_problem import GridProblem
from hopper_mpi.search.tempering import spins
from hopper_mpi.search.tempering.thermodynamics import (
    Order,
    Recorder,
    is_measured,
    rung_table,
    standard_error,
)

LADDER = {"theta": "0.8pi", "grid": "healpix:8", "temperatures": [0.2, 0.23, 0.26, 0.3]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setup", "sites", "theta"), [("antipodal", 28, 1.35), ("non_antipodal", 22, 1.55)]
)
def test_each_rung_agrees_with_enumeration(setup, sites, theta):
    points, temperatures = paired_points(sites), [0.6, 0.2, 0.08]
    keys = {"temperatures": temperatures, "sweeps": 60_000, "sharpen": False, "bound": False}
    with pytest.warns(UserWarning):
        result = hop.optimise(theta, setup, hop.Grid("tiny", points), effort="quick", **keys)
    exact, colours = every_probability(points, setup, theta), 2 * every_lawn(points, setup) - 1
    # Up to a constant, E is −½ Σ J σσ′ over the free spins, with J in units of its mean row sum.
    energies = -(1 if setup == "antipodal" else 2) * exact / weights(points, theta).sum(1).mean()
    highest = 2 * GridProblem(result.problem, sites, make_settings("quick")).leading_degree + 2
    powers = [
        (2 * ell + 1) * (colours @ eval_legendre(ell, points @ points.T) * colours).sum(axis=1)
        for ell in range(1, highest + 1)
    ]
    orders = np.max(powers, axis=0) / sites**2
    table = result.thermodynamics()
    assert table.temperature.tolist() == temperatures
    for row in table.itertuples():
        chances = np.exp(-(energies - energies.min()) / row.temperature)
        chances /= chances.sum()
        heat = chances @ (energies - chances @ energies) ** 2 / (sites * row.temperature**2)
        assert row.mean_probability == pytest.approx(chances @ exact, abs=4 * row.mean_error)
        assert row.specific_heat == pytest.approx(heat, abs=4 * row.specific_heat_error)
        assert row.order == pytest.approx(chances @ orders, abs=4 * row.order_error)
        assert row.mean_error < 0.1 * np.ptp(table.mean_probability)
        assert row.specific_heat_error < 0.1 * heat
    assert table.swap_rate[:2].between(0.1, 0.99).all()
    assert math.isnan(table.swap_rate[2])


@pytest.mark.parametrize("memory", [0, 0.9])
def test_errors_allow_for_autocorrelation(memory):
    noise = np.random.default_rng(0).normal(size=(40, 2000))
    errors = list(map(standard_error, lfilter([1], [1, -memory], noise)))
    assert np.mean(errors) == pytest.approx(1 / (1 - memory) / math.sqrt(2000), rel=0.1)


@pytest.mark.slow
def test_the_table_survives_a_resume_on_other_ranks(tmp_path, cli):
    keys = LADDER | {"sweeps": 40_000}
    whole, stopped = (slow_job(tmp_path, name, **keys) for name in ("whole", "stopped"))
    assert "hardly swap" not in sweep(whole)
    with running(stopped) as process:
        wait_until(lambda: [p for p in checkpoints(stopped) if b"samples" in p.read_bytes()])
        process.terminate()
        finish(process, 75)
    sweep(stopped, ranks=2)
    first, second = (hop.load_results(output(job))[0].thermodynamics() for job in (whole, stopped))
    assert first.equals(second)
    out = cli("analyze", output(whole), "--temperatures")[1]
    assert f"{first.mean_probability[0]:.6f}" in out
    assert hop.load_results(output(whole)).plot("temperatures").figure.axes


@pytest.mark.slow
def test_a_ladder_that_hardly_swaps_is_told_how_many_rungs_it_needs(tmp_path):
    keys = LADDER | {"temperatures": [0.1, 0.5], "sweeps": 400}
    needed = int(re.search(r"About (\d+) rungs", sweep(slow_job(tmp_path, **keys)))[1])
    keys |= {"temperatures": np.geomspace(0.1, 0.5, needed).round(4).tolist(), "sweeps": 4000}
    assert "hardly swap" not in sweep(slow_job(tmp_path, "connected", **keys))


def test_a_search_with_no_list_has_no_table():
    with pytest.raises(hop.InputError, match="a list of them"):
        hop.optimise("pi/4", grid="healpix:8", effort="quick").thermodynamics()


def measured(theta, setup="antipodal", grid="healpix:12", **keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = searched(theta, setup, grid, effort="quick", **keys)
    return result, result.thermodynamics(), " ".join(str(warning.message) for warning in caught)


def test_a_ladder_with_no_sweeps_runs_until_it_agrees_with_a_long_one():
    keys = {"theta": "0.85pi", "temperatures": [0.2, 0.4]}
    _, table, _ = measured(**keys)
    _, long, _ = measured(**keys, sweeps=20_000, seed=2)
    assert (table.specific_heat_error < table.specific_heat / 3).all()
    assert (abs(table.specific_heat - long.specific_heat) < 4 * table.specific_heat_error).all()
    assert (abs(table.mean_probability - long.mean_probability) < 4 * table.mean_error).all()


def test_a_ladder_doubles_its_length_while_a_rung_is_not_measured(monkeypatch):
    keys = {"theta": "0.85pi", "grid": "healpix:8", "temperatures": [0.3, 0.4]}
    first = ladders_of(measured(**keys)[0])[0].record["sweeps"]
    verdicts = iter([False, False, True])
    monkeypatch.setattr(spins, "is_measured", lambda *_: np.array([True, next(verdicts)]))
    assert ladders_of(measured(**keys)[0])[0].record["sweeps"] == pytest.approx(4 * first, abs=4)


def test_a_ladder_that_is_too_short_has_empty_values_and_names_sweeps():
    _, table, warned = measured("0.85pi", temperatures=[0.2, 0.4], sweeps=20)
    assert table.drop(columns=["temperature", "swap_rate", "seed", "ladder"]).isna().all(axis=None)
    assert "'sweeps' more than 20" in warned


def samples_of(energies, rounds):
    """Return the samples of one rung at T = 1, from its energy at each step."""
    by_round = np.reshape(energies, (rounds, -1, 1))
    means = list(by_round.mean(axis=1))
    rows = {"energy": means, "probability": means, "order": means}
    rows |= {"energy_variance": list(by_round.var(axis=1)), "temperature": [np.ones(1)] * rounds}
    return rows | {"swap_rate": [np.zeros(0)] * rounds}


NOISE = 10 * np.random.default_rng(0).normal(size=256)


@pytest.mark.parametrize("rounds", [32, 128])
def test_the_specific_heat_is_the_variance_of_all_steps_after_the_burn_in(rounds):
    table = rung_table(samples_of(NOISE, rounds), sites=10, cold=0.1)
    assert table["specific_heat"] == pytest.approx([NOISE[64:].var() / 10])


def test_joined_rounds_are_those_that_twice_as_many_steps_would_give():
    recorder = Recorder({"samples": samples_of(NOISE, 64)})
    recorder.join_rounds()
    for name, rounds in samples_of(NOISE, 32).items():
        np.testing.assert_allclose(recorder.state["samples"][name], rounds)


@pytest.mark.parametrize(
    ("energies", "rounds", "expected"),
    [
        (NOISE, 32, True),
        (NOISE, 16, False),
        (NOISE + np.arange(256), 32, False),
        (NOISE + 200 * (np.arange(256) < 70), 32, False),
        (NOISE + 200 * (np.arange(256) < 160), 32, False),
    ],
    ids=["steady", "few rounds", "drifting", "only just settled", "two states"],
)
def test_a_rung_is_measured_only_once_its_energy_is_steady(energies, rounds, expected):
    assert is_measured(samples_of(energies, rounds), cold=0.1).tolist() == [expected]


@pytest.mark.parametrize(
    "keys", [{"area": 0.9}, {"area": 0.1}, {"area": 0.7, "theta": "3@0.3pi"}], ids=str
)
def test_a_frozen_rungs_mean_is_the_p_of_its_lawn(keys):
    keys = {"theta": "0.3pi", "temperatures": [1e-5], "sweeps": 300} | keys
    result, table, _ = measured(setup="non_antipodal", grid="healpix:16", **keys)
    assert table.mean_probability[0] == pytest.approx(result.grid_probability, abs=1e-6)


def test_above_an_area_of_a_half_each_rung_agrees_with_enumeration(monkeypatch):
    monkeypatch.setattr("hopper_mpi.api.points.check_lawn_size", lambda *_: None)
    points, theta, holes = paired_points(22), 1.55, 7
    keys = {"area": 1 - holes / 22, "temperatures": [0.3, 0.08], "sweeps": 30_000}
    _, table, _ = measured(theta, "non_antipodal", hop.Grid("tiny", points), **keys)
    matrix = weights(points, theta)
    lawns = np.ones((math.comb(22, holes), 22))
    np.put_along_axis(lawns, np.array(list(itertools.combinations(range(22), holes))), 0, axis=1)
    pairs = (lawns @ matrix * lawns).sum(axis=1)
    for row in table.itertuples():
        chances = np.exp(2 * (pairs - pairs.max()) / matrix.sum(1).mean() / row.temperature)
        exact = np.average(pairs, weights=chances) * 11 / (22 - holes)
        assert row.mean_probability == pytest.approx(exact, abs=4 * row.mean_error)


def test_order_is_high_for_stripes_of_another_degree_than_the_leading_one():
    grid = hop.build_grid("healpix:32")
    stripes = np.sign(eval_legendre(9, grid.points[:, 2] + 1e-9))
    noise = np.random.default_rng(0).choice([-1.0, 1.0], grid.size)
    order = Order(grid, 0.5, leading_degree=11)
    assert order(stripes[None]) > 0.7
    assert order(noise[None]) < 0.02


@pytest.mark.parametrize(("cold", "expected"), [(2.0, True), (0.1, False)], ids=["frozen", "stuck"])
def test_a_rung_that_never_moves_is_measured_only_if_it_is_cold(cold, expected):
    assert is_measured(samples_of(np.zeros(256), 32), cold).tolist() == [expected]


def test_a_rung_that_a_jump_of_pi_holds_fast_has_empty_values():
    keys = {"temperatures": [0.1], "sweeps": 2000}
    _, table, _ = measured("0.5@pi + 0.5@0.3pi", "non_antipodal", **keys)
    assert table.mean_probability.isna().all()


def test_a_symmetry_leaves_the_specific_heat_of_a_site_about_the_same():
    keys = {"theta": "0.3pi", "grid": "healpix:16", "temperatures": [0.2], "sweeps": 6000}
    plain, symmetric = (measured(**keys, symmetry=k)[1].specific_heat[0] for k in (1, 7))
    assert symmetric == pytest.approx(plain, rel=0.3)
