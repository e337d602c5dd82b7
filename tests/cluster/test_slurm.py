import os
import pty
import shlex
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import psutil
import pytest
from launching import (
    calling,
    checkpoints,
    command,
    lawns_of,
    slow_job,
    small_job,
    sweep,
    wait_until,
)
from programs import scripts

from hopper_mpi.runtime.mpi.stopping import _allocation_left

READY = os.environ.get("HOPPER_TEST_SLURM")

pytestmark = [
    pytest.mark.slurm,
    pytest.mark.skipif(not READY, reason="needs the one-node Slurm that .ci/run starts"),
]

ROOT = Path(__file__).parents[2]


def run(*line, **options):
    return subprocess.run(
        list(map(str, line)), capture_output=True, text=True, timeout=240, **options
    )


def state(number):
    return run("squeue", "--noheader", "--states=all", "--format=%T", "-j", number).stdout.strip()


def submit(script, job, log, *flags, **variables):
    env = os.environ | {"HOPPER_PYTHON": sys.executable} | variables
    options = ["--parsable", "--ntasks=3", "--mem-per-cpu=500M", f"--output={log}", *flags]
    return run("sbatch", *options, script, job, cwd=ROOT, env=env, check=True).stdout.strip()


def test_srun_gives_the_same_lawns_as_one_process(tmp_path):
    job, alone = small_job(tmp_path), small_job(tmp_path, "alone")
    done = run("srun", "--mpi=pmi2", "-n", 4, *command("sweep", job))
    assert done.returncode == 0, done.stderr
    assert "Ranks: 4." in done.stdout, done.stderr
    sweep(alone)
    assert lawns_of(job) == lawns_of(alone)


def test_srun_without_a_matching_plugin_is_refused(tmp_path):
    done = run("srun", "--mpi=none", "-n", 3, *command("sweep", small_job(tmp_path)))
    assert done.returncode == 2
    assert "srun --mpi=pmi2" in done.stderr
    assert len(list(tmp_path.iterdir())) == 1


def test_a_signalled_batch_job_requeues_itself_and_finishes(tmp_path):
    job, alone = (slow_job(tmp_path, name, sweeps=10000) for name in ("job", "alone"))
    log = tmp_path / "log"
    number = submit("slurm/full.sbatch", job, log)
    wait_until(lambda: checkpoints(job))
    run("scancel", "--signal=USR1", number, check=True)
    wait_until(lambda: state(number) == "PENDING")
    assert settled(number) == "COMPLETED", log.read_text()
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


def settled(number):
    """Wait for a job's final state. A requeued job is told to skip Slurm's usual delay."""

    def look():
        if (now := state(number)) == "PENDING":
            time.sleep(2)  # Slurm refuses a launch in the second in which it ended the last.
            run("scontrol", "update", f"jobid={number}", "StartTime=now")
        return now not in ("PENDING", "RUNNING", "COMPLETING", "REQUEUED") and now

    return wait_until(look)


def rank_of(job, rank):
    """Return the process of one of the ranks that this test's own job started."""
    for process in psutil.process_iter(["cmdline"]):
        line = process.info["cmdline"] or [""]
        if (
            line[0] == sys.executable
            and str(job) in line
            and process.environ()["SLURM_PROCID"] == str(rank)
        ):
            return process
    raise LookupError(rank)


@pytest.mark.parametrize("kill_on_bad_exit", "01")
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGUSR1])
def test_a_lost_or_stopped_rank_gets_the_job_requeued(tmp_path, kill_on_bad_exit, number):
    job, log = slow_job(tmp_path, stall_after="8s"), tmp_path / "log"
    own = submit("slurm/full.sbatch", job, log, SLURM_KILL_BAD_EXIT=kill_on_bad_exit)
    wait_until(lambda: checkpoints(job))
    rank_of(job, 2).send_signal(number)
    assert settled(own) == "COMPLETED", log.read_text()
    assert log.read_text().count("Requeueing") == 1
    assert len(lawns_of(job)) == 1


@pytest.mark.parametrize("kill_on_bad_exit", "01")
def test_a_bad_job_is_not_requeued(tmp_path, kill_on_bad_exit):
    log = tmp_path / "log"
    own = submit(
        "slurm/full.sbatch", small_job(tmp_path, efort=1), log, SLURM_KILL_BAD_EXIT=kill_on_bad_exit
    )
    assert settled(own) == "FAILED"
    assert "Requeueing" not in log.read_text()


def test_one_task_of_an_array_requeues_alone(tmp_path):
    job = slow_job(tmp_path, sweeps=10000, output=f"{tmp_path}/run_${{SLURM_ARRAY_TASK_ID}}.h5")
    own = submit("slurm/full.sbatch", job, tmp_path / "log_%a", "--array=0-1", "--ntasks=1")
    wait_until(lambda: checkpoints(tmp_path / "run_0") and checkpoints(tmp_path / "run_1"))
    run("scancel", "--signal=USR1", f"{own}_1", check=True)  # The last has the array's own id.
    assert [settled(f"{own}_{task}") for task in (1, 0)] == ["COMPLETED"] * 2
    assert [(tmp_path / f"log_{task}").read_text().count("Points:") for task in (0, 1)] == [1, 2]
    assert lawns_of(tmp_path / "run_0") == lawns_of(tmp_path / "run_1")


def test_a_job_from_an_array_task_requeues_itself_and_has_its_own_time_limit(tmp_path, monkeypatch):
    job, log = slow_job(tmp_path, sweeps=10**8), tmp_path / "log"
    parent_line = ["sbatch", "--parsable", "--array=4", "--time=1", "--output=/dev/null"]
    parent = run(*parent_line, "--wrap=sleep 50", check=True).stdout.strip()
    inherited = {"SLURM_ARRAY_JOB_ID": parent, "SLURM_ARRAY_TASK_ID": "4"}
    own = submit("slurm/full.sbatch", job, log, SLURM_RESTART_COUNT="200", **inherited)
    try:
        wait_until(lambda: checkpoints(job))
        for name, value in (inherited | {"SLURM_JOB_ID": own}).items():
            monkeypatch.setenv(name, value)
        assert 3000 < _allocation_left() <= 3600
        run("scancel", "--signal=USR1", own, check=True)
        wait_until(lambda: state(own) not in ("RUNNING", "COMPLETING"))
        assert state(own) == "PENDING", log.read_text()
    finally:
        run("scancel", parent, own)


def test_a_grid_beyond_mem_per_cpu_is_refused(tmp_path):
    job = small_job(tmp_path, grid="healpix:1024", theta="0.99pi", walltime="5s")
    done = run("srun", "--mpi=pmi2", "-n", 2, "--mem-per-cpu=300M", *command("sweep", job))
    assert done.returncode == 2, done.stderr
    assert "there is 0.6 GB here" in done.stderr, done.stderr


def in_a_terminal(*line):
    reader, terminal = pty.openpty()
    subprocess.run(line, stdin=terminal, stdout=terminal, stderr=terminal, timeout=120, check=True)
    os.close(reader), os.close(terminal)


def test_a_plain_sweep_in_an_interactive_shell_runs_on_one_rank(tmp_path):
    job, log = small_job(tmp_path), tmp_path / "log"
    inner = shlex.join(command("sweep", job))
    script = f'[ "$SLURM_PROCID" != 0 ] || {{ {inner} > {log}; true; }}'
    in_a_terminal("srun", "-n", "4", "--pty", "bash", "-c", script)
    assert "Ranks: 1." in log.read_text()
    assert len(lawns_of(job)) == 9


def python_sweep(job, ranks):
    return calling(partial(scripts.sweep, job, ranks))


@pytest.mark.parametrize(
    "inside",
    [
        "srun -n1 -c4",
        "srun -n1 -c4 --mpi=pmi2",
        "salloc -n4",
        "salloc -n4 env PMIX_MCA_psec=native SLURM_STEPMGR=node1",
    ],
)
def test_ranks_from_python_are_local_inside_an_allocation(tmp_path, inside):
    done = run(*inside.split(), *python_sweep(job := small_job(tmp_path, theta="0.3pi"), 2))
    assert done.returncode == 0, done.stderr
    assert "Ranks: 2." in done.stdout, done.stderr
    assert len(lawns_of(job)) == 3


def test_ranks_started_from_python_in_an_allocation_end_on_a_signal(tmp_path):
    job = slow_job(tmp_path, sweeps=10**8)
    line = ["srun", "-n1", "-c4", *python_sweep(job, 2)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        wait_until(lambda: checkpoints(job))
        (script,) = (p for p in psutil.process_iter(["cmdline"]) if p.info["cmdline"] == line[3:])
        ranks = script.children(recursive=True)
        script.terminate()
        assert "Saving and stopping" in process.communicate(timeout=60)[0]
    assert not any(rank.is_running() for rank in ranks)


@pytest.mark.parametrize(
    ("start", "ranks", "expected"),
    [("setsid -w", 1, 1), ("setsid -w", 2, 2), ("srun --overlap --mpi=pmi2 -n 3", 1, 3)],
)
@pytest.mark.parametrize("plugin", ["none", "pmi2"])
def test_a_kernel_with_no_terminal_sweeps_in_an_interactive_shell(
    tmp_path, plugin, start, ranks, expected
):
    job, log = small_job(tmp_path, theta="0.3pi"), tmp_path / "log"
    inner = f"{start} {shlex.join(python_sweep(job, ranks))} < /dev/null > {log} 2>&1"
    in_a_terminal(
        "srun",
        "-n",
        "4",
        f"--mpi={plugin}",
        "--pty",
        "bash",
        "-c",
        f'[ "$SLURM_PROCID" != 0 ] || {inner}; true',
    )
    assert f"Ranks: {expected}." in log.read_text(), log.read_text()
    assert len(lawns_of(job)) == 3


def test_plans_line_runs_from_inside_another_allocation(tmp_path):
    job, log = small_job(tmp_path, theta="0.3pi"), tmp_path / "log"
    sbatch, *words = shlex.split(run(*command("plan", job)).stdout.splitlines()[-1])
    line = ["salloc", "--mem=2G", sbatch, "--parsable", f"--output={log}", *words]
    number = run(*line, cwd=ROOT, env=os.environ | {"HOPPER_PYTHON": sys.executable}).stdout.strip()
    assert settled(number) == "COMPLETED", log.read_text()


def test_a_job_runs_whatever_the_job_that_submitted_it_had_asked_for(tmp_path):
    job, log = small_job(tmp_path, theta="0.3pi"), tmp_path / "log"
    inherited = {"SRUN_CPUS_PER_TASK": "4", "SLURM_GPUS_PER_TASK": "1", "SLURM_GRES": "gpu:1"}
    inherited |= {"SLURM_TRES_PER_TASK": "cpu=4", "SLURM_THREADS_PER_CORE": "2"}
    assert settled(submit("slurm/full.sbatch", job, log, **inherited)) == "COMPLETED"


def test_each_task_of_an_array_has_its_own_time_limit(monkeypatch):
    line = ["sbatch", "--parsable", "--array=0-1", "--time=60", "--output=/dev/null"]
    array = run(*line, "--wrap=sleep 50", check=True).stdout.strip()
    try:
        wait_until(lambda: state(array).split() == ["RUNNING"] * 2)
        run("scontrol", "update", f"jobid={array}_1", "TimeLimit=90", check=True)
        monkeypatch.setenv("SLURM_JOB_ID", array)  # The last task has the array's own id.
        assert 3600 < _allocation_left() <= 5400
    finally:
        run("scancel", array)


def test_requeueing_ends_at_the_limit_of_restarts(tmp_path):
    job, log = slow_job(tmp_path, sweeps=10**8, walltime="1s"), tmp_path / "log"
    own = submit("slurm/full.sbatch", job, log, "--ntasks=1", HOPPER_MAX_RESTARTS="1")
    assert settled(own) == "FAILED"
    assert "Not requeueing after 1 restarts" in log.read_text()
