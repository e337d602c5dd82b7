"""Work that a job has left undone is never passed over in silence."""

import shutil
from pathlib import Path

import pytest

import hopper_mpi as hop

KEYS = {"grid": "healpix:12", "effort": "quick", "sharpen": False, "bound": False}
STOPPED = KEYS | {"theta": ["0.3pi", "0.4pi"]}
MISSING = "search at 2 points (antipodal/0.300000000pi_healpix:12, "


@pytest.fixture
def stopped(tmp_path):
    """Make a file whose job ran out of time before it finished any point."""
    with pytest.warns(UserWarning, match="walltime"):
        hop.sweep(output=tmp_path / "stopped.h5", walltime="0.001s", **STOPPED)
    return tmp_path / "stopped.h5"


def test_merge_says_what_an_unfinished_source_lacks(cli, stopped, tmp_path):
    assert MISSING in cli("merge", stopped, "-o", tmp_path / "all.h5")[2]


def test_status_of_a_merged_file_says_what_is_missing_through_further_merges(
    cli, stopped, tmp_path
):
    cli("merge", stopped, "-o", tmp_path / "all.h5")
    cli("merge", tmp_path / "all.h5", "-o", tmp_path / "more.h5")
    status = cli("status", tmp_path / "more.h5")[1]
    assert "Campaign: unfinished" in status
    assert MISSING in status


def test_merging_the_finished_job_clears_what_was_missing(cli, stopped, tmp_path):
    cli("merge", stopped, "-o", tmp_path / "all.h5")
    hop.sweep(output=stopped, **STOPPED)
    assert cli("merge", stopped, "-o", tmp_path / "all.h5")[2] == ""
    assert "undone" not in cli("status", tmp_path / "all.h5")[1]


def test_work_that_another_source_has_done_is_not_missing(cli, stopped, tmp_path):
    hop.sweep(output=shutil.copy(stopped, tmp_path / "done.h5"), **STOPPED)
    assert cli("merge", stopped, tmp_path / "done.h5", "-o", tmp_path / "all.h5")[2] == ""


def test_another_job_in_the_file_does_not_hide_an_unfinished_one(cli, stopped, capsys):
    for theta in ("0.35pi", "0.36pi"):
        hop.sweep(theta=theta, output=stopped, **KEYS)
        assert MISSING in capsys.readouterr().err
    status = cli("status", stopped)[1]
    assert "Campaign: unfinished" in status
    assert MISSING in status


def test_the_file_is_finished_once_both_jobs_are(cli, stopped):
    hop.sweep(theta="0.35pi", output=stopped, **KEYS)
    hop.sweep(output=stopped, **STOPPED)
    assert "Campaign: finished" in cli("status", stopped)[1]


@pytest.mark.parametrize("sample", ["format-1", "format-2", "format-3"])
@pytest.mark.slow
def test_a_job_that_an_earlier_release_stopped_is_finished_by_sweeping_it(
    cli, sample, tmp_path, monkeypatch
):
    shutil.copytree(Path(__file__).parents[1] / "data" / sample, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    assert "search at" in cli("merge", "job.h5", "-o", "copy.h5")[2]
    hop.sweep("job.yaml")
    assert "Campaign: finished" in cli("status", "job.h5")[1]


def test_a_stopped_job_whose_work_was_merged_in_is_finished_by_sweeping_it(cli, stopped, tmp_path):
    hop.sweep(output=tmp_path / "done.h5", **STOPPED)
    cli("merge", tmp_path / "done.h5", "-o", stopped)
    hop.sweep(output=stopped, **STOPPED)
    assert "Campaign: finished" in cli("status", stopped)[1]
