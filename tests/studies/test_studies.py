"""Each study shows its finding at small sizes."""

import csv
import math

import numpy as np
import pytest

from hopper_mpi import build_grid, score
from hopper_mpi.studies.hemisphere import hemisphere_probabilities, random_poles


def number(text):
    try:
        return float(text)
    except ValueError:
        return text


@pytest.fixture
def study(cli, tmp_path):
    def run(name, options="", table=None):
        status, _, err = cli("study", name, "-o", tmp_path, *options.split())
        assert status == 0, err
        assert (tmp_path / f"{name}.png").stat().st_size > 5000
        with (tmp_path / f"{table or name}.csv").open() as file:
            return [{k: number(v) for k, v in row.items()} for row in csv.DictReader(file)]

    return run


def test_turning_a_hemisphere_gives_its_exact_scores():
    grid, poles = build_grid("healpix:20"), random_poles(20, 0)
    exact = [score(grid, grid.points @ pole > 0, 2.0) for pole in poles]
    assert hemisphere_probabilities(grid, 2.0, poles) == pytest.approx(
        exact, abs=0.04 * np.std(exact)
    )


@pytest.mark.slow
def test_a_hemispheres_score_is_unbiased_and_varies_less_on_a_design_than_on_healpix(study):
    rows = study("hemisphere", "--grids tdesign:13044 healpix:33 --angles 0.2pi:0.8pi:0.2pi")
    assert len(rows) == 8
    assert all(abs(row["mean_error"]) < 1e-3 for row in rows)
    assert all(a["spread"] < b["spread"] for a, b in zip(rows[:4], rows[4:], strict=True))


@pytest.mark.slow
def test_finer_grids_have_a_more_even_potential_except_for_goldbergs(study):
    pairs = ["tdesign:498 tdesign:3162", "healpix:6 healpix:16", "coulomb:500 coulomb:2000"]
    rows = study("potential", f"--grids {' '.join(pairs)} goldberg:7 goldberg:18")
    width = {row["grid"]: row["relative_sd"] for row in rows}
    assert width["goldberg:18"] >= width["goldberg:7"]
    for small, large in map(str.split, pairs):
        assert width[large] < width[small] < width["goldberg:7"]


@pytest.mark.slow
def test_only_a_goldberg_grid_gives_its_lawn_icosahedral_order(study):
    *others, goldberg = (row["icosahedral_order"] for row in study("grid-bias", "--sweeps 1500"))
    assert goldberg > 0.1 > 0.05 > max(others)


@pytest.mark.slow
def test_the_study_of_modes_ranks_7_21_and_13_cogs_first_and_finds_no_gain_at_pi_over_q(
    study, tmp_path
):
    rows = study("modes", "--grid tdesign:13044 --effort quick --most-cogs 21 --curve 0.29pi pi/4")
    held = [row for row in rows if row["cogs"] == row["symmetry"]]
    generic = sorted((r for r in held if r["theta_over_pi"] == 0.29), key=lambda r: -r["gain"])
    # The paper has 13 second. The third mode, with 21 cogs, comes between: see docs/paper.md.
    assert [row["cogs"] for row in generic[:3]] == [7, 21, 13]
    sharp = [(row["grid_free_probability"], row["grid_free_error"]) for row in generic[1:3]]
    assert sharp[0][0] - sharp[1][0] > 4 * math.hypot(sharp[0][1], sharp[1][1])
    special = {row["cogs"]: row["gain"] for row in held if row["theta_over_pi"] > 0.3}
    assert max(abs(special[cogs]) for cogs in (0, 5, 7, 11, 13)) < 2e-4
    with (tmp_path / "modes-by-angle.csv").open() as file:
        at_quarter, first, _, second = (float(row["gain"]) for row in csv.DictReader(file))
    assert first > second > 2e-4 > abs(at_quarter)


@pytest.mark.slow
def test_triangular_cogs_never_beat_the_hemisphere_at_pi_over_q(study):
    rows = study("triangular-cogs", "--steps 40 --max-height 0.5")
    assert list(rows[0]) == ["q", "cogs", "height", "deficit"]
    assert max(row["deficit"] for row in rows) == 0
    for q in (3, 4, 5, 6):
        fewer, more = (
            np.array([r["deficit"] for r in rows if (r["q"], r["cogs"]) == (q, 2 * q + side)])
            for side in (-1, 1)
        )
        assert (np.diff(more) < 0).all()
        (peak,) = fewer[1:-1][(fewer[1:-1] > fewer[:-2]) & (fewer[1:-1] > fewer[2:])]
        assert (peak > -1e-6) == (q == 3)


def test_the_best_planar_stripes_score_two_thirds(study):
    best = max(study("planar-stripes"), key=lambda row: row["probability"])
    assert best == pytest.approx({"r": 2 / math.sqrt(3), "probability": 2 / 3}, abs=1e-6)


@pytest.mark.slow
def test_the_search_beats_annealed_and_constructed_stripes_and_has_no_defects(study):
    rows = study("stripe-defects", "--grid healpix:90 --angles 0.97pi --effort quick --sweeps 200")
    annealed, constructed, _, searched = rows
    assert (
        annealed["grid_probability"]
        < constructed["grid_probability"]
        < searched["grid_probability"]
    )
    assert annealed["defects"] > 0
    assert searched["defects"] == 0


@pytest.mark.slow
def test_parallels_approach_two_thirds_as_the_square_of_the_distance_from_pi(study):
    rows = study("near-pi", "--angles 0.8pi 0.988pi 0.99pi 0.995pi --effort quick")
    assert rows[0]["free_deficit"] < rows[0]["parallels_deficit"] - 1e-4
    ratios = [row["parallels_deficit"] / row["delta"] ** 2 for row in rows]
    assert ratios[0] < ratios[2] < ratios[3] < 0.12
    assert rows[2]["parallels_probability"] == pytest.approx(0.666576, abs=1e-6)


@pytest.mark.slow
def test_the_widest_certified_bell_gap_has_its_closed_form(study):
    rows = study("bell-tests", "--steps 5")
    for setup, q in (("antipodal", 5), ("two_lawn", 4)):
        widest = max(row["certified_bell_gap"] for row in rows if row["setup"] == setup)
        assert widest == pytest.approx(math.cos(math.pi / q / 2) ** 2 - 1 + 1 / q, abs=1e-7)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("hemisphere --angles 0.3", "--angles: The angle 0.3 has no unit"),
        ("hemisphere --angles 0.001pi", "cannot resolve"),
        ("potential --grids paper", "named grids"),
        ("modes --angles pi", "undefined"),
        ("triangular-cogs --max-height 2", "up to 1.5"),
        ("cogs", "invalid choice"),
    ],
)
def test_a_study_refuses_bad_options(cli, tmp_path, line, message):
    status, _, err = cli("study", *line.split(), "-o", tmp_path)
    assert status == 2, err
    assert message in err, err


@pytest.mark.slow
def test_small_lawns_have_the_count_of_cogs_of_the_planar_problem(study):
    for row in study("planar-limit", "--jumps 0.4 0.5 --areas 0.02 --effort quick"):
        assert abs(row["cogs"] - math.pi / math.asin(math.sqrt(math.pi) * row["d"] / 2)) < 1


@pytest.mark.slow
def test_a_lawn_avoids_right_angles_at_an_area_of_0_29_but_not_at_0_34(study):
    below, above = study("double-cap", "--areas 0.29 0.34 --effort quick")
    assert below["least_found"] < 1e-8
    assert above["least_found"] > above["certified_least"] > 0


@pytest.mark.slow
def test_a_search_from_noise_matches_the_formulas_and_beats_plain_annealing(study):
    options = "--grid healpix:90 --angles 0.97pi --effort quick --sweeps 200"
    formulas, noise, annealed = study("from-noise", options)
    assert noise["probability"] == pytest.approx(formulas["probability"], abs=1e-4)
    assert annealed["probability"] < noise["probability"] - 1e-4
    assert annealed["defects"] > 0
    assert noise["defects"] == 0
