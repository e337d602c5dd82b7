import sys
from functools import partial

import pytest
from launching import lawns_of, small_job, sweep
from programs import patches


@pytest.mark.parametrize("variable", ["SLURM_STEP_NUM_TASKS", "OMPI_COMM_WORLD_SIZE"])
def test_the_wrong_launcher_is_refused(tmp_path, variable):
    assert "--mpi=pmi" in sweep(small_job(tmp_path), status=2, env={variable: "4"})
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.slow
def test_one_process_needs_no_mpi_and_uses_one_thread(tmp_path):
    changes = [
        partial(patches.block_imports, "mpi4py"),
        patches.unset_thread_limits,
        patches.print_thread_count_at_exit,
    ]
    job = small_job(tmp_path)
    text = sweep(job, patches=changes, env={"SLURM_NTASKS": "4"})
    assert len(lawns_of(job)) == 9
    assert "threads 1\n" in text or sys.platform != "linux"


def test_mpi_is_not_asked_for_threads_that_run_at_once(tmp_path):
    text = sweep(
        small_job(tmp_path, theta="0.3pi"), 2, patches=[patches.print_mpi_thread_level_at_exit]
    )
    assert text.count("level serialized") == 2
    assert "unnoticed" not in text


def test_windows_is_told_of_wsl(cli, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    status, _, err = cli("sweep", "--theta", "1rad")
    assert status == 2
    assert "WSL" in err
