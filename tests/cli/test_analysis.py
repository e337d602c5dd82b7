"""These tests cover `analyze`, `report` and `export`, and the scripts in analysis/."""

import csv
import io
import json
import math
import runpy
import shutil
import subprocess
import sys
from functools import partial
from html.parser import HTMLParser
from pathlib import Path

import h5py
import healpy
import numpy as np
import pytest
from launching import calling, output, searched, small_job, sweep
from oracles import write_plainly
from programs import scripts

from hopper_mpi import Results, build_grid, load_results

SCRIPTS = Path(__file__).parents[2] / "analysis"
DATA = Path(__file__).parents[1] / "data"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    theta = ["0", "0.29pi", "0.8pi", "pi"]
    job = small_job(tmp_path_factory.mktemp("results"), theta=theta, grid="healpix:21")
    sweep(job)
    return output(job)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [v for k, v in attributes if k in ("href", "src") and not v.startswith("#")]

    def handle_data(self, data):
        self.text += data


def test_analyze_prints_the_measures_in_each_format(cli, results):
    rows = json.loads(cli("analyze", results, "--json")[1])
    found = {(row["setup"], row["theta_over_pi"]): row for row in rows}
    assert found["antipodal", 0.29]["cogs"] == 7
    assert found["antipodal", 0.29]["stripes"] is None
    assert found["antipodal", 0.8]["cogs"] is None
    assert found["antipodal", 0.8]["stripes"] == 3
    assert found["two_lawn", 0.29]["cogs"] == 3
    assert found["two_lawn", 0.29]["phase"] == "offset"
    assert found["non_antipodal", 1]["regime"] == "caps"
    assert all(row["probability"] <= row["upper_bound"] + 1e-12 for row in rows)
    table = list(csv.DictReader(io.StringIO(cli("analyze", results, "--csv")[1])))
    assert table == [{k: "" if v is None else str(v) for k, v in row.items()} for row in rows]
    text = cli("analyze", results, "--theta", "0.29pi", "--setup", "antipodal", "--jumps", "1e4")[1]
    assert "grid_free_error" in text
    assert "Largest Bell gap" in text


def test_analysis_needs_neither_the_search_nor_mpi(results):
    line = calling(
        partial(scripts.import_modules, "hopper_mpi.report.build"),
        partial(scripts.analyze, results, index=1),
        scripts.print_modules,
    )
    modules = subprocess.check_output(line, text=True).split()
    assert not [m for m in modules if m.startswith(("hopper_mpi.search", "hopper_mpi.runtime"))]
    assert "mpi4py.MPI" not in modules


@pytest.mark.slow
def test_a_report_has_every_figure_three_ways(cli, results, tmp_path):
    assert cli("report", results, "-o", tmp_path)[0] == 0
    page = Page(tmp_path / "index.html")
    names = "probability cogs cog-height stripes degree bell-gap lawns-two_lawn-1"
    for name in f"{names} boundaries-antipodal spectra health convergence".split():
        assert {f"{name}.{kind}" for kind in ("png", "pdf", "csv")} <= set(page.links)
    assert all((tmp_path / link).stat().st_size > 50 for link in page.links)
    assert "grid: healpix:21" in page.text


@pytest.mark.slow
def test_text_from_a_file_stays_text(cli, tmp_path):
    points, name = build_grid("healpix:4").points, "=<script>$\\x{$"
    path = write_plainly(
        tmp_path / "a.h5", points, [("antipodal", 1, 0.4, [points[:, 0] > 0])], name
    )
    with h5py.File(path, "r+") as file:
        file.create_group("runs/x").attrs["job"] = "</pre><script>alert(1)</script>"
    assert cli("report", path, "-o", tmp_path / "report")[0] == 0
    page = Page(tmp_path / "report" / "index.html")
    # The one script is the slider's.
    assert (tmp_path / "report" / "index.html").read_text().count("<script") == 1
    assert name in page.text
    with (tmp_path / "report" / "results.csv").open() as file:
        assert next(csv.DictReader(file))["grid"] == f"'{name}"


def test_an_empty_campaign_can_be_analysed_and_reported(cli, tmp_path):
    path = write_plainly(tmp_path / "a.h5", build_grid("healpix:2").points, [])
    assert json.loads(cli("analyze", path, "--json")[1]) == []
    assert cli("report", path, "-o", tmp_path)[0] == 0
    assert "Results in the file: 0" in Page(tmp_path / "index.html").text


def test_export_round_trips(cli, results, tmp_path):
    (result,) = (r for r in load_results(results) if len(r.lawns) == 2 and 0 < r.theta < 1)
    choice = ("export", results, "--setup", "two-lawn", "--theta", "0.29pi", "-o")
    cli(*choice, tmp_path / "a.csv")
    table = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)
    assert np.array_equal(table, np.c_[result.grid.points, result.lawns.T])
    cli(*choice, tmp_path / "a.fits")
    maps, header = healpy.read_map(tmp_path / "a.fits", field=None, h=True)
    assert np.array_equal(maps, result.lawns)
    assert dict(header)["ORDERING"] == "RING"
    assert dict(header)["THETA"] == pytest.approx(0.29 * math.pi)


def test_other_grids_are_resampled_for_fits(cli, tmp_path):
    points = build_grid("tdesign:3162").points
    path = write_plainly(tmp_path / "a.h5", points, [("antipodal", 1, 0.7, [points[:, 0] > 0])])
    cli("export", path, "-o", tmp_path / "a.fits")
    lawn = healpy.read_map(tmp_path / "a.fits")
    x = healpy.pix2vec(healpy.get_nside(lawn), np.arange(len(lawn)))[0]
    assert (lawn == (x > 0))[np.abs(x) > 0.06].all()


def test_mistakes_in_the_analysis_commands_are_explained(cli, results, tmp_path):
    one = ("--setup", "antipodal", "--theta", "0")
    for arguments, message in [
        (("export", results, "-o", tmp_path / "a.csv"), "12 lawns match"),
        (("export", results, *one, "-o", tmp_path / "a.bmp"), "End it in .csv"),
        (("export", results, *one, "-o", results), "would replace"),
        (("export", results, *one, "-o", tmp_path / "a.svg"), "Run 'sharpen'"),
        (("analyze", results, "--theta", "0.3pi"), "No result"),
        (("analyze", __file__), "not a results file"),
        (("report", results, "-o", results), "it is a file"),
    ]:
        status, _, err = cli(*arguments)
        assert status == 2, err
        assert message in err, err


@pytest.mark.parametrize(
    ("script", "angle", "column"),
    [
        ("cogs", "0.29", "cogs"),
        ("heights", "0.29", "cog_height"),
        ("stripes", "0.8", "stripes"),
        ("probabilities", "0.29", "probability"),
    ],
)
def test_each_analysis_script_prints_what_analyze_does(
    results, monkeypatch, capsys, cli, script, angle, column
):
    flags = ("--setup", "antipodal", "--theta", f"{angle}pi", "--json")
    expected = json.loads(cli("analyze", results, *flags)[1])[0][column]
    monkeypatch.setattr(sys, "argv", [script, str(results)])
    runpy.run_path(str(SCRIPTS / f"{script}.py"))
    rows = csv.DictReader(io.StringIO(capsys.readouterr().out))
    (row,) = (r for r in rows if (r["setup"], r["theta_over_pi"]) == ("antipodal", angle))
    assert float(row[column]) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("script", sorted(path.name for path in SCRIPTS.glob("*.py")))
def test_a_script_given_no_results_file_prints_a_message(script, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script, str(tmp_path / "missing.h5")])
    with pytest.raises(SystemExit, match="2"):
        runpy.run_path(str(SCRIPTS / script))
    assert "There is no results file" in capsys.readouterr().err


def test_a_script_whose_pipe_is_closed_ends_quietly(results):
    line = [sys.executable, SCRIPTS / "heights.py", results]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.fixture(scope="module")
def two_files(tmp_path_factory):
    """Return the names of two similar files, each with a ladder and a transition."""
    folder = tmp_path_factory.mktemp("two")
    first = shutil.copy(DATA / "release-0.3" / "job.h5", folder / "a.h5")
    ladder = searched("0.8pi", grid="healpix:10", effort="quick", temperatures=[0.3, 0.31])
    Results([ladder]).save(first)
    return {str(first), str(shutil.copy(first, folder / "b.h5"))}


@pytest.mark.parametrize("table", [(), ("--temperatures",), ("--transitions",)], ids=str)
def test_each_row_of_a_table_over_several_files_names_its_file(cli, two_files, table):
    rows = csv.DictReader(io.StringIO(cli("analyze", *two_files, "--csv", *table)[1]))
    assert {row["file"] for row in rows} == two_files


@pytest.mark.slow
def test_each_row_of_a_report_on_several_files_names_its_file(cli, two_files, tmp_path):
    cli("report", *two_files, "-o", tmp_path)
    tables = {path.name: path.read_text() for path in tmp_path.glob("*.csv")}
    del tables["transitions.csv"]  # One phase diagram is drawn from all the files together.
    assert {"results.csv", "temperatures.csv"} < tables.keys()
    for name, text in tables.items():
        assert {row.get("file") for row in csv.DictReader(io.StringIO(text))} == two_files, name
