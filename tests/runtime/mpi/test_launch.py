import sys

import pytest
from launching import lawns_of, small_job, sweep


@pytest.mark.parametrize("variable", ["SLURM_STEP_NUM_TASKS", "OMPI_COMM_WORLD_SIZE"])
def test_the_wrong_launcher_is_refused(tmp_path, variable):
    assert "--mpi=pmi" in sweep(small_job(tmp_path), status=2, env={variable: "4"})
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.slow
def test_one_process_needs_no_mpi_and_uses_one_thread(tmp_path):
    prelude = """
import atexit, os, sys
sys.modules["mpi4py"] = None
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    del os.environ[name]
atexit.register(lambda: print("threads", len(os.listdir("/proc/self/task"))))"""
    job = small_job(tmp_path)
    text = sweep(job, prelude=prelude, env={"SLURM_NTASKS": "4"})
    assert len(lawns_of(job)) == 9
    assert "threads 1\n" in text or sys.platform != "linux"


def test_mpi_is_not_asked_for_threads_that_run_at_once(tmp_path):
    prelude = """
import atexit, sys
atexit.register(lambda: print("level", sys.modules["mpi4py"].rc.thread_level))"""
    text = sweep(small_job(tmp_path, theta="0.3pi"), 2, prelude=prelude)
    assert (text.count("level serialized"), "unnoticed" in text) == (2, False)


def test_windows_is_told_of_wsl(cli, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    status, _, err = cli("sweep", "--theta", "1rad")
    assert (status, "WSL" in err) == (2, True)
