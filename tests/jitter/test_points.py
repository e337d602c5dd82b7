"""These tests follow a jittered point from its search to its file, report and Bell figures."""

import math
import shutil
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import h5py
import numpy as np
import pytest
from launching import output, small_job, sweep
from spreads import RAMP, gaussian

import hopper_mpi as hop

QUICK = {"effort": "quick", "grid": "none"}
BRACKETS = {"sharpen": True, "bound": True}
OLD_FILE = Path(__file__).parents[1] / "data" / "release-0.4" / "jitter.h5"


def hemisphere(r):
    return 1 - r / math.pi


@pytest.fixture(scope="module")
def wheel():
    return hop.optimise("0.29pi", grid="healpix:24", effort="quick", kernel="gaussian:0.05rad")


@pytest.fixture(scope="module")
def lopsided():
    """Return a result that is solved at π − θ, with the table reflected."""
    return hop.optimise("0.75pi", "two_lawn", kernel=RAMP.kernel, **QUICK)


def test_p_is_the_outlines_with_the_jitter(wheel):
    scored = hop.score_outline(wheel.outline, wheel.theta, kernel=wheel.kernel)
    assert wheel.probability == wheel.jittered_probability == pytest.approx(scored, abs=1e-6)


def test_the_sharp_p_is_the_same_outlines_with_no_jitter(wheel):
    scored = hop.score_outline(wheel.outline, wheel.theta)
    assert wheel.sharp_probability == pytest.approx(scored, abs=1e-6)


def test_the_outline_is_relaxed_for_the_jitter(wheel):
    plain = hop.optimise("0.29pi", bound=False, **QUICK).outline
    assert wheel.probability > hop.score_outline(plain, wheel.theta, kernel=wheel.kernel) + 1e-4


def test_a_grid_that_resolves_the_jitter_nearly_agrees(wheel):
    assert wheel.grid_probability == pytest.approx(wheel.probability, abs=5e-4)


def test_under_a_wide_jitter_the_outlines_sites_are_as_good_as_a_search_of_the_grid():
    keys = {"grid": "healpix:24", "effort": "quick", "kernel": "gaussian:0.26rad", "bound": False}
    sampled, searched = (hop.optimise("0.29pi", sharpen=is_on, **keys) for is_on in (True, False))
    assert sampled.details["winning_start"] == "outline"
    assert sampled.grid_probability == pytest.approx(searched.grid_probability, abs=5e-5)


def test_bell_figures_average_the_singlet_over_the_jitter(wheel):
    singlet = gaussian(0.05).mean(lambda r: math.cos(r / 2) ** 2, wheel.theta)
    assert hop.analyze(wheel).certified_bell_gap == pytest.approx(singlet - wheel.certified_bound)


def test_a_narrow_jitter_is_solved_with_no_grid_and_says_why():
    result = hop.optimise("pi/8", "two_lawn", kernel="gaussian:0.1deg", effort="quick", bound=False)
    expected = gaussian(math.radians(0.1)).mean(hemisphere, math.pi / 8)
    assert result.probability == pytest.approx(expected, abs=1e-6)
    assert result.grid is None
    assert result.note == "healpix:159 is too coarse for the jitter"


def test_two_lawns_beyond_a_right_angle_keep_their_tables_direction(lopsided):
    scored = hop.score_outline(lopsided.outline, "0.75pi", kernel=RAMP.kernel)
    assert lopsided.probability == pytest.approx(scored, abs=1e-6)
    assert 0 <= lopsided.certified_bound - lopsided.probability < 0.01


def test_a_file_holds_the_table_itself(lopsided, tmp_path):
    hop.Results([lopsided]).save(tmp_path / "a.h5")
    (read,) = hop.load_results(tmp_path / "a.h5", kernel=str(lopsided.jump.kernel))
    assert read.problem == lopsided.problem
    assert hop.verify(tmp_path / "a.h5") == []


def test_an_edited_table_no_longer_verifies(lopsided, tmp_path):
    hop.Results([lopsided]).save(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        (group,) = file["results/two_lawn"].values()
        group["jitter_table"][1, 1] = 2
    faults = " ".join(hop.verify(tmp_path / "a.h5"))
    assert "claims a jittered P" in faults
    assert "for another point" in faults


def test_verify_finds_a_false_jittered_p(wheel):
    (fault,) = hop.verify(replace(wheel, jittered_probability=wheel.probability + 2e-6))
    assert "claims a jittered P" in fault


@pytest.mark.parametrize("suffix", ["geojson", "svg"])
def test_an_exported_outline_keeps_its_jitter(lopsided, tmp_path, suffix):
    lopsided.export(tmp_path / f"a.{suffix}")
    read = hop.read_lawn(tmp_path / f"a.{suffix}", grid="none")
    assert read.probability == pytest.approx(lopsided.probability, abs=1e-6)


def test_the_plot_has_a_marker_for_each_jitter(wheel):
    plain = hop.optimise("0.29pi", bound=False, **QUICK)
    line, *_ = hop.Results([wheel, plain]).plot("jitter").lines
    expected = [[0, plain.probability], [0.05, wheel.probability]]
    assert line.get_xydata() == pytest.approx(np.array(expected))


@pytest.mark.parametrize("theta", ["pi/4", "1@pi/4 - 1@3pi/4"])
def test_a_p_value_is_the_exact_binomial_tail_at_chshs_rate(theta):
    point = hop.analyze(hop.optimise(theta, **QUICK))
    q = Fraction(3, 4)
    chances = [math.comb(245, k) * q**k * (1 - q) ** (245 - k) for k in range(246)]
    expected = [float(sum(chances[successes:])) for successes in (0, 196, 245)]
    found = [point.p_value(successes, 245) for successes in (0, 196, 245)]
    assert found == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize("counts", [(11, 10), (-1, 10), (0.8, 10), ("8", 10), (math.nan, 10)])
def test_counts_that_cannot_be_measured_are_refused(wheel, counts):
    with pytest.raises(hop.InputError, match="whole numbers"):
        hop.analyze(wheel).p_value(*counts)


def test_with_no_bound_there_is_no_p_value(wheel):
    unbounded = replace(wheel, certificate=None, certified_bound=None)
    assert hop.analyze(unbounded).p_value(8, 10) is None


def test_an_older_outline_and_bound_are_kept_but_not_shown():
    (old,) = hop.load_results(OLD_FILE, kernel="gaussian:0.2rad")
    assert old.sharp_probability > 0.72
    assert old.details["bound_without_jitter"]["certified_bound"] > 0.72
    assert old.probability == old.grid_probability
    assert old.certified_bound is None
    assert hop.analyze(old).shape == "hemisphere"


def test_verify_finds_an_older_p_from_a_grid_that_is_too_coarse():
    (fault,) = hop.verify(OLD_FILE)
    assert "gaussian:0.04rad: It quotes the grid's P" in fault


@pytest.mark.slow
def test_sweeping_an_older_job_again_completes_its_results_in_place(tmp_path):
    jitters = ["gaussian:0.04rad", "gaussian:0.2rad"]
    keys = {"theta": "0.29pi", "setups": "antipodal", "grid": "healpix:8", "kernel": jitters}
    job = small_job(tmp_path, **keys | BRACKETS)
    shutil.copy(OLD_FILE, output(job))
    sweep(job)
    results = hop.load_results(output(job))
    fresh = [hop.optimise("0.29pi", kernel=kernel, **QUICK) for kernel in jitters]
    assert [r.probability for r in results] == pytest.approx([r.probability for r in fresh])
    assert [r.certified_bound for r in results] == [r.certified_bound for r in fresh]
    assert "bound_without_jitter" in results[1].details
    assert hop.verify(output(job)) == []


@pytest.mark.slow
def test_a_sweep_of_several_kernels_is_the_same_on_any_number_of_ranks(tmp_path):
    (tmp_path / "t.csv").write_text("rad,density\n-0.2,0\n0.1,1\n0.3,0\n")
    jitters = ["gaussian:0.01rad", f"table:{tmp_path / 't.csv'}"]
    keys = {"theta": ["0.29pi", "0.71pi"], "setups": "two_lawn", "kernel": jitters} | BRACKETS
    jobs = [small_job(tmp_path, name, **keys) for name in ("one", "two")]
    tables = [sweep(job, ranks) for ranks, job in enumerate(jobs, start=1)]
    one, two = (
        [(r.key, r.probability, r.certified_bound) for r in hop.load_results(output(job))]
        for job in jobs
    )
    assert len(one) == 4
    assert one == two
    assert "too coarse for the jitter" in tables[1]
    assert hop.verify(output(jobs[1])) == []
