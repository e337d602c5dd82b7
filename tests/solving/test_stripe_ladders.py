"""Replica exchange finds the stripes from noise."""

import math
from dataclasses import replace

import numpy as np
import pytest
from known import problem_at
from launching import Recorder, brackets_of, lawns_of, output, small_job, sweep

import hopper_mpi as hop
from hopper_mpi.jobs.job import make_settings
from hopper_mpi.outlines.relaxing.parallels import best_parallels
from hopper_mpi.results.searches import SOFT_LADDERS, SearchesPart, records_of
from hopper_mpi.results.stripes import stripe_ladders_of
from hopper_mpi.search.stripes import ladders_for
from hopper_mpi.solving.search import Search
from hopper_mpi.solving.solve import solve
from hopper_mpi.store.workspace import unpack
from hopper_mpi.studies.common import antipodal_at

NOISE = {"structured_starts": False, "effort": "quick"}
pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


@pytest.fixture(scope="module")
def from_noise():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hopper_mpi.outlines.formulas._listed", None)
        patch.setattr("hopper_mpi.outlines.relaxing.sharpen.straight_stripes", None)
        return hop.optimise("0.965pi", grid="healpix:80", bound=False, **NOISE)


def test_noise_leads_to_whole_stripes_that_are_as_good_as_parallels(from_noise):
    one = hop.analyze(from_noise)
    straight, edges = best_parallels(antipodal_at(0.965 * math.pi))
    assert one.origin == "ladder"
    assert one.stripes == len(edges)
    assert one.defects == 0
    assert one.probability > straight - 2e-5


def test_hits_are_the_replicas_of_the_ladder_with_the_best_count_of_stripes(from_noise):
    one = hop.analyze(from_noise)
    assert one.anneals == 8
    assert 3 <= one.hits <= 4


def test_the_grids_lawn_starts_from_the_ladders(from_noise):
    assert from_noise.details["winning_start"].startswith("ladder")
    assert hop.analyze(from_noise, of="grid").defects == 0


def test_defects_fall_as_the_ladders_cool_and_swap(from_noise):
    for rounds in (ladders := list(stripe_ladders_of(from_noise))):
        assert rounds[0]["hottest"] > 1 > 0.7 > rounds[-1]["coldest"]
        assert rounds[0]["defects"] > rounds[-1]["defects"]
        assert 0.15 < np.mean([row["swap_rate"] for row in rounds]) < 0.85
    assert [rounds[0]["stripes"] for rounds in ladders] == [17, 16]


def test_the_ladders_record_is_stored_whole(from_noise, tmp_path):
    hop.Results([from_noise]).save(tmp_path / "a.h5")
    (loaded,) = hop.load_results(tmp_path / "a.h5")
    assert list(stripe_ladders_of(loaded)) == list(stripe_ladders_of(from_noise))


def test_a_ladder_cannot_claim_more_hits_than_replicas(from_noise):
    ((name, record),) = records_of(from_noise).items()
    tally = record[SOFT_LADDERS] | {"shape_hits": np.array([8, 1])}
    records = {"search_records": {name: record | {SOFT_LADDERS: tally}}}
    (fault,) = SearchesPart().false_claims(replace(from_noise, details=records))
    assert "more hits" in fault


def test_the_plot_has_a_line_for_each_ladder(from_noise):
    axes = hop.Results([from_noise]).plot("stripe-ladders")
    drawn = [line.get_ydata().tolist() for line in axes.lines]
    assert drawn == [[row["defects"] for row in rounds] for rounds in stripe_ladders_of(from_noise)]


def test_ladders_resume_from_any_pause():
    settings, team = make_settings("quick", structured_starts=False), Recorder()
    search = Search(
        problem_at("antipodal", "0.93pi"), hop.build_grid("healpix:40"), settings, 3, None
    )
    expected = solve(search, team=team)
    states = [state for state in map(unpack, team.saved) if "grid" not in state]
    assert len(states) == 2 * (16 + 4)  # Each ladder pauses at its steps and at its quenches.
    for state in states[::6]:
        found = solve(search, state=state)
        assert np.array_equal(found.lawns, expected.lawns)
        assert list(stripe_ladders_of(found)) == list(stripe_ladders_of(expected))


@pytest.mark.slow
def test_ladders_give_the_same_on_any_number_of_ranks(tmp_path):
    keys = {"theta": "0.94pi", "setups": "antipodal", "grid": "healpix:48", "sharpen": True} | NOISE
    one, three = (
        small_job(tmp_path, name, ranks_per_ladder=n, **keys)
        for name, n in zip("ab", (1, 3), strict=True)
    )
    sweep(one)
    sweep(three, ranks=3)
    assert lawns_of(one) == lawns_of(three)
    assert brackets_of(one) == brackets_of(three)
    alone, shared = (
        list(stripe_ladders_of(*hop.load_results(output(job)))) for job in (one, three)
    )
    assert alone == shared
    assert shared != []


def test_under_a_symmetry_anneals_still_find_the_stripes():
    found = hop.optimise("0.93pi", grid="none", bound=False, symmetry=2, **NOISE)
    assert found.probability > best_parallels(antipodal_at(0.93 * math.pi))[0] - 2e-5


def test_a_count_that_a_user_has_spoilt_is_still_plotted(from_noise):
    ((name, record),) = records_of(from_noise).items()
    spoilt = {"ladder_0": record[SOFT_LADDERS]["ladder_0"] | {"stripes": -3}}
    records = {"search_records": {name: record | {SOFT_LADDERS: spoilt}}}
    axes = hop.Results([replace(from_noise, details=records)]).plot("stripe-ladders")
    assert len(axes.lines) == 1


@pytest.mark.parametrize(
    ("theta", "effort", "keys", "is_expected"),
    [
        ("0.98pi", "normal", {}, True),
        ("0.98pi", "normal", {"temperatures": 64, "start_sweeps": 1500}, True),
        ("0.99pi", "normal", {}, False),
        ("0.99pi", "deep", {}, True),
        ("0.95pi", "quick", {}, False),
        ("0.995pi", "quick", {"structured_starts": False}, True),
        ("0.9951pi", "deep", {"structured_starts": False}, False),
        ("0.95pi", "normal", {"method": "anneal"}, False),
    ],
)
def test_ladders_run_as_far_as_the_effort_goes(theta, effort, keys, is_expected):
    ladders = ladders_for(problem_at("antipodal", theta), make_settings(effort, **keys))
    assert bool(ladders) == is_expected


@pytest.mark.parametrize("theta", np.linspace(0.9, 0.98, 13))
def test_even_quick_ladders_try_the_count_of_the_best_parallels(theta):
    ladders = ladders_for(problem_at("antipodal", f"{theta}pi"), make_settings(**NOISE))
    assert len(best_parallels(antipodal_at(theta * math.pi))[1]) in ladders.counts


def test_noise_beyond_the_ladders_gets_a_warning_that_names_their_limit(cli, tmp_path):
    job = small_job(tmp_path, theta="0.9955pi", setups="antipodal", grid="healpix:256", **NOISE)
    assert "only up to 0.995pi" in cli("plan", job)[2]


def test_noise_beyond_the_ladders_is_refused_with_no_grid():
    with pytest.raises(hop.InputError, match=r"only up to 0\.995pi"):
        hop.optimise("0.996pi", grid="none", **NOISE)


@pytest.mark.slow
def test_whatever_a_ladder_finds_near_pi_is_relaxed_beside_the_parallels(monkeypatch):
    monkeypatch.setattr("hopper_mpi.outlines.relaxing.sharpen.STRAIGHT", {"normal": 0.2})
    one = hop.analyze(hop.optimise("0.95pi", grid="none", bound=False))
    assert one.probability > best_parallels(antipodal_at(0.95 * math.pi))[0] + 2e-5
    assert one.hits >= 8
