import os
import subprocess
import sys
from pathlib import Path

import pytest
from launching import checkpoints, command, lawns_of, slow_job, small_job, sweep, wait_until

READY = os.environ.get("HOPPER_TEST_SLURM")
pytestmark = [
    pytest.mark.slurm,
    pytest.mark.skipif(not READY, reason="needs the one-node Slurm that .ci/run starts"),
]
ROOT = Path(__file__).parent.parent


def run(*line, **options):
    return subprocess.run(
        list(map(str, line)), capture_output=True, text=True, timeout=240, **options
    )


def state(number):
    return run("squeue", "--noheader", "--states=all", "--format=%T", "-j", number).stdout.strip()


def submit(script, job, log):
    env = os.environ | {"HOPPER_PYTHON": sys.executable}
    options = ["--parsable", "--ntasks=3", f"--output={log}"]
    return run("sbatch", *options, script, job, cwd=ROOT, env=env, check=True).stdout.strip()


def test_srun_gives_the_same_lawns_as_one_process(tmp_path):
    job, alone = small_job(tmp_path), small_job(tmp_path, "alone")
    done = run("srun", "--mpi=pmi2", "-n", 4, *command("sweep", job))
    assert (done.returncode, "Ranks: 4." in done.stdout) == (0, True), done.stderr
    sweep(alone)
    assert lawns_of(job) == lawns_of(alone)


def test_srun_without_a_matching_plugin_is_refused(tmp_path):
    done = run("srun", "--mpi=none", "-n", 3, *command("sweep", small_job(tmp_path)))
    assert done.returncode == 2
    assert "srun --mpi=pmi2" in done.stderr
    assert len(list(tmp_path.iterdir())) == 1


def test_a_signalled_batch_job_requeues_itself_and_finishes(tmp_path):
    job, alone = (slow_job(tmp_path, name, sweeps=30000) for name in ("job", "alone"))
    log = tmp_path / "log"
    number = submit("slurm/full.sbatch", job, log)
    wait_until(lambda: checkpoints(job))
    run("scancel", "--signal=USR1", number, check=True)
    wait_until(lambda: state(number) == "PENDING")
    wait_until(lambda: state(number) not in ("PENDING", "RUNNING", "COMPLETING"))
    assert state(number) == "COMPLETED", log.read_text()
    for line in ("because of SIGUSR1", "Requeueing", "Finished in"):
        assert log.read_text().count(line) == 1
    sweep(alone)
    assert lawns_of(job) == lawns_of(alone)


def test_a_cancelled_batch_job_stays_cancelled(tmp_path):
    job, log = slow_job(tmp_path, sweeps=10**8), tmp_path / "log"
    number = submit("slurm/near_pi.sbatch", job, log)
    wait_until(lambda: checkpoints(job))
    run("scancel", number, check=True)
    wait_until(lambda: state(number) == "CANCELLED")
    assert "Requeueing" not in log.read_text()
    assert checkpoints(job)


def test_a_sweep_stops_before_its_allocation_ends(tmp_path):
    job = slow_job(tmp_path, sweeps=10**8, checkpoint_every="1h")
    done = run("srun", "--mpi=pmi2", "-n", 2, "--time=1", *command("sweep", job))
    assert done.returncode == 75
    assert "the end of the Slurm allocation" in done.stdout
    assert checkpoints(job)
