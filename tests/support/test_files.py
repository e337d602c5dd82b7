import os

import pytest
from launching import (
    output,
    small_job,
    sweep,
)

import hopper_mpi as hop
from hopper_mpi import InputError
from hopper_mpi.support.files import cache_folder, user_path

ONE = {"theta": "0.3pi", "setups": "antipodal"}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    job = small_job(tmp_path_factory.mktemp("habits"), **ONE)
    sweep(job)
    return output(job)


def test_paths_expand_as_in_a_shell(tmp_path, monkeypatch, results):
    monkeypatch.setenv("HOPPER_MPI_CACHE", str(cache_folder()))  # or it would move with HOME
    monkeypatch.setenv("HOME", str(results.parent))
    monkeypatch.setenv("TASK", "7")
    assert len(hop.load_results("~/job.h5")) == 1
    assert user_path("$HOME/a_${TASK}_${NONE:-0}$$.h5") == results.parent / "a_7_0$.h5"
    with pytest.raises(InputError, match="variable NO_SCRATCH"):
        user_path("$NO_SCRATCH/a.h5")
    folder = tmp_path / os.fsdecode(b"caf\xe9:1")
    pty = {"SLURM_PTY_PORT": "1", "SLURM_STEP_NUM_TASKS": "8", "SLURM_STEP_ID": "0"}
    job = small_job(tmp_path, output="$SCRATCH/run_${TASK}.h5", **ONE)
    assert "Ranks: 1." in sweep(job, env={"SCRATCH": str(folder)} | pty)
    assert len(hop.load_results(folder / "run_7.h5")) == 1


def test_an_output_that_cannot_be_written_exits_2(tmp_path):
    assert "Cannot write" in sweep(small_job(tmp_path, output="/proc/self/a.h5"), status=2)
