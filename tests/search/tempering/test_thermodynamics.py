import math
import re

import numpy as np
import pytest
from launching import checkpoints, finish, output, running, slow_job, sweep, wait_until
from oracles import every_lawn, every_probability, paired_points, weights
from scipy.signal import lfilter
from scipy.special import eval_legendre

import hopper_mpi as hop
from hopper_mpi.model.theory import leading_degree
from hopper_mpi.search.tempering.thermodynamics import standard_error

LADDER = {"theta": "0.8pi", "grid": "healpix:8", "temperatures": [0.2, 0.23, 0.26, 0.3]}


@pytest.mark.parametrize(
    ("setup", "sites", "theta"), [("antipodal", 28, 1.35), ("non_antipodal", 22, 1.55)]
)
def test_each_rung_agrees_with_enumeration(setup, sites, theta):
    points, temperatures = paired_points(sites), [0.6, 0.2, 0.08]
    keys = {"temperatures": temperatures, "sweeps": 60_000, "sharpen": False, "bound": False}
    with pytest.warns(UserWarning):
        result = hop.optimise(theta, setup, hop.Grid("tiny", points), effort="quick", **keys)
    exact, colours = every_probability(points, setup, theta), 2 * every_lawn(points, setup) - 1
    # Up to a constant, −½ Σ J σσ′ over the free spins, with J in units of its mean row sum.
    energies = -(1 if setup == "antipodal" else 2) * exact / weights(points, theta).sum(1).mean()
    ell = leading_degree(result.problem)
    powers = colours @ eval_legendre(ell, points @ points.T) * colours
    orders = (2 * ell + 1) * powers.sum(axis=1) / sites**2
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
