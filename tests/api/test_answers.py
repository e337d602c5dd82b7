"""The plainly named numbers are the right ones, from every entry point."""

import csv
import io
import json
import math
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from known import changed
from launching import command, run, searched
from scipy.integrate import quad
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import hopper_mpi as hop

QUICK = {"grid": "healpix:24", "effort": "quick"}
SCRIPTS = Path(__file__).parents[2] / "analysis"


def script(name, results, folder):
    hop.Results(results).save(folder / "a.h5")
    text = run([sys.executable, SCRIPTS / f"{name}.py", folder / "a.h5"])
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("q", [3, 4, 5])
def test_at_pi_over_q_the_hemisphere_is_proven_best(q):
    one = hop.analyze(result := hop.optimise(f"pi/{q}", **QUICK))
    assert one.shape == "hemisphere"
    assert one.proven_optimal is True
    assert one.note is None
    assert one.probability == result.probability == pytest.approx(1 - 1 / q, abs=1e-12)
    assert one.hemisphere_gain == pytest.approx(0, abs=1e-12)
    assert one.bell_gap == pytest.approx(math.cos(math.pi / 2 / q) ** 2 - 1 + 1 / q, abs=1e-12)
    assert one.grid_probability == hop.score(result.grid, result.lawns, f"pi/{q}")
    assert one.grid_probability != one.probability


def test_near_pi_every_p_but_the_grids_is_the_spheres():
    one = hop.analyze(hop.optimise("0.99pi", effort="quick"), grid_free=2**17)
    assert one.probability == one.spectral_probability == pytest.approx(0.666576, abs=2e-6)
    assert one.grid_probability == pytest.approx(0.644, abs=2e-3)
    assert abs(one.grid_free_probability - one.probability) < 4 * one.grid_free_error < 0.01


def test_low_cogs_have_their_height():
    one = hop.analyze(hop.optimise("0.06pi", effort="quick"))
    assert one.cog_height == pytest.approx(0.0795, abs=2e-3)


def test_a_bracket_is_only_wide_enough_for_its_error_to_prove_a_lawn_best():
    result = hop.optimise("pi/4", **QUICK)
    for gap, is_proven in ((5e-7, True), (2e-6, False)):
        assert (
            hop.analyze(replace(result, sharp_probability=0.75 - gap)).proven_optimal is is_proven
        )
    assert hop.analyze(hop.optimise("1e-5@0.29pi", **QUICK)).proven_optimal is False


def test_every_entry_point_gives_the_same_parts_of_a_result(tmp_path):
    alone = hop.optimise("0.29pi", **QUICK)
    (swept,) = hop.sweep(theta="0.29pi", output=tmp_path / "a.h5", **QUICK)
    for name in ("probability", "grid_probability", "certified_bound"):
        assert getattr(alone, name) == getattr(swept, name)
    assert (
        alone.details["stages"]["measures"]["cogs"] == swept.details["stages"]["measures"]["cogs"]
    )
    with h5py.File(tmp_path / "a.h5") as file:
        (group,) = file["results/antipodal"].values()
        assert group.attrs["probability"] == swept.grid_probability


def test_with_no_outline_the_display_says_that_p_is_the_grids(tmp_path, cli):
    flags = "--theta 0.29pi --grid healpix:12 --effort quick --no-sharpen --no-bound -o"
    printed = run(command("sweep", *flags.split(), path := tmp_path / "a.h5"))
    (result,) = results = hop.load_results(path)
    assert result.probability == result.grid_probability
    assert result.certificate is None
    shown = [printed, repr(result), repr(hop.analyze(result)), results._repr_html_()]
    shown += [cli("analyze", path)[1], cli("status", path, "--points")[1], result._repr_html_()]
    assert all("there is no outline" in text for text in shown)


def test_tables_lead_with_the_point_its_bracket_and_its_shape(tmp_path, cli):
    hop.Results([hop.optimise("0.29pi", **QUICK)]).save(path := tmp_path / "a.h5")
    lead = ["setup", "theta_over_pi", "probability", "certified_bound", "shape"]
    assert (
        cli("analyze", path)[1].split()[:5]
        == cli("status", path, "--points")[1].split()[:5]
        == lead
    )
    columns = list(json.loads(cli("analyze", path, "--json")[1])[0])
    assert [name for name in columns[:10] if name in lead] == lead


@pytest.mark.slow
def test_two_lawns_beyond_a_right_angle_are_those_before_it(tmp_path):
    near, far = (hop.optimise(theta, "two_lawn", **QUICK) for theta in ("0.2pi", "0.8pi"))
    for name in ("hemisphere_gain", "bell_gap", "certified_bell_gap", "least_visibility"):
        assert getattr(hop.analyze(far), name) == pytest.approx(getattr(hop.analyze(near), name))
    rows = script("cogs", [near, far], tmp_path)
    assert [row["cogs"] for row in rows] == ["5", "5"]
    assert [row["predicted_cogs"] for row in rows] == ["5.0", "5.0"]
    rows = script("probabilities", [], tmp_path)
    assert [float(row["hemisphere"]) for row in rows] == [0.8, 0.8]


@pytest.mark.parametrize(
    ("setup", "theta", "folds"),
    [
        ("antipodal", "0.29pi", 3),
        ("antipodal", "0.44pi", 5),
        ("antipodal", "0.8pi", 2),
        ("two_lawn", "0.42pi", 3),
        ("non_antipodal", "0.5pi", 2),
        ("non_antipodal", "0.85pi", 4),
    ],
)
def test_an_outline_keeps_the_symmetry(setup, theta, folds):
    result = hop.optimise(theta, setup, symmetry=folds, bound=False, **QUICK)
    assert abs(result.sharp_probability - result.grid_probability) < 0.01
    for loops in result.outline.lawns:
        vertices = np.concatenate(loops)
        turned = Rotation.from_euler("z", math.tau / folds).apply(vertices)
        assert KDTree(vertices).query(turned)[0].max() < 1e-9
    assert hop.verify(result) == []
    assert "lacks 7-fold symmetry" in hop.verify(changed(result, symmetry=7))[0]


@pytest.mark.slow
def test_a_symmetry_makes_a_point_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (free,) = hop.sweep(theta="0.29pi", **QUICK)
    hop.Results([free]).save("free.h5")
    (held,) = hop.sweep(theta="0.29pi", symmetry=3, starts="free.h5", **QUICK)
    assert free.symmetry is None
    assert hop.analyze(free).cogs % 3 == 1
    assert held.symmetry == 3
    assert hop.analyze(held).cogs % 3 == 0
    assert held.grid_probability < free.grid_probability - 1e-3
    assert hop.analyze(held).bell_gap is None
    run(command("sharpen", "results/sweep.h5", "--effort", "normal"))
    both = hop.load_results("results/sweep.h5")
    assert [one.symmetry for k in (1, 3) for one in both.select(symmetry=k)] == [None, 3]
    assert dict(both.to_xarray().sizes)["symmetry"] == 2
    (row,) = json.loads(run(command("analyze", "results/sweep.h5", "--symmetry", 3, "--json")))
    assert row["symmetry"] == 3
    assert row["cogs"] % 3 == 0
    assert hop.verify("results/sweep.h5") == []


def smeared(function, theta, sigma=0.2):
    def mean(f):
        return quad(
            lambda r: f(r) * math.sin(r) * math.exp(-(((r - theta) / sigma) ** 2) / 2), 0, math.pi
        )[0]

    return mean(function) / mean(lambda _: 1)


@pytest.mark.parametrize("theta", [0.4, math.pi / 2, 2.9])
def test_a_gaussian_is_a_mean_over_jumps(theta):
    grid = hop.build_grid("healpix:24")
    found = hop.score(grid, grid.points @ [0.1, 0.2, 1] > 0, theta, kernel="gaussian:0.2rad")
    assert found == pytest.approx(smeared(lambda r: 1 - r / math.pi, theta), abs=3e-4)


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
def test_the_exact_fraction_wins_in_a_job_a_file_and_a_merge(tmp_path, order):
    angles, keys = ["0.333333333pi", "pi/3"][::order], QUICK | {"grid": "healpix:12"}
    hop.sweep(theta=angles, output=tmp_path / "job.h5", **keys)
    for theta in angles:
        hop.sweep(theta=theta, output=tmp_path / "file.h5", **keys)
        hop.Results([hop.optimise(theta, **keys)]).save(tmp_path / "merge.h5")
    for name in ("job.h5", "file.h5", "merge.h5"):
        (result,) = hop.load_results(tmp_path / name)
        assert hop.analyze(result).proven_optimal is True
        assert hop.verify(tmp_path / name) == []


def test_a_start_with_an_outline_is_never_lost():
    best = hop.optimise("0.43pi", **QUICK)
    feeble = QUICK | {"grid": "healpix:6", "method": "anneal", "sweeps": 1}
    assert hop.optimise("0.43pi", start=best, **feeble).probability >= best.probability - 1e-9
    assert searched("0.43pi", **feeble).probability < best.probability - 1e-3
