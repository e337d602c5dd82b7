import sys
import time

import pytest
from launching import run, small_job, sweep

from hopper_mpi.runtime.mpi.launch import mpiexec
from hopper_mpi.runtime.mpi.launcher import for_local_ranks, launched


@pytest.mark.parametrize(
    ("variables", "size"),
    [
        ("PMIX_MCA_psec=native SLURM_STEPMGR=a SLURM_NTASKS=4", 1),
        ("SLURM_STEP_NUM_TASKS=4", 4),
        ("SLURM_STEP_NUM_TASKS=4 SLURM_PTY_PORT=1 PMI_SIZE=4", 1),
        ("SLURM_STEP_NUM_TASKS=4 SLURM_PTY_PORT=1 PMI_SIZE=2 MPI_LOCALNRANKS=2", 2),
        ("SLURM_STEP_NUM_TASKS=1 OMPI_COMM_WORLD_SIZE=3", 3),
        ("PMIX_RANK=0", None),
    ],
)
def test_the_rule(monkeypatch, variables, size):
    for pair in variables.split():
        monkeypatch.setenv(*pair.split("="))
    assert launched() == size


def test_intel_mpi_starts_local_ranks_without_slurm():
    inherited = {"SLURM_JOB_ID": "7", "I_MPI_HYDRA_BOOTSTRAP": "slurm"}
    assert for_local_ranks(inherited)["I_MPI_HYDRA_BOOTSTRAP"] == "fork"


def on_two_ranks(code):
    return run([mpiexec(), "-n", "2", sys.executable, "-c", code])


def test_ranks_that_are_given_different_sweeps_all_refuse(tmp_path):
    job = small_job(tmp_path)
    text = on_two_ranks(f"""
from mpi4py import MPI
import hopper_mpi as hop
try:
    hop.sweep({str(job)!r}, seed=MPI.COMM_WORLD.rank)
except hop.InputError as error:
    print(error)""")
    assert (text.count("different sweeps"), len(list(tmp_path.iterdir()))) == (2, 1)


@pytest.mark.parametrize("start", ["subprocess.run(line, shell=True)", "os.system(line)"])
def test_a_ranks_child_sweeps_alone(tmp_path, start):
    job = small_job(tmp_path, theta="0.3pi", setups="antipodal")
    text = on_two_ranks(f"""
import os, subprocess
from mpi4py import MPI
line = f"{sys.executable} -m hopper_mpi sweep {job} -o {tmp_path}/{{MPI.COMM_WORLD.rank}}.h5"
{start}""")
    assert (text.count("Ranks: 1."), text.count("Finished in")) == (2, 2)


def test_a_scripts_alarm_is_left_as_it_was(tmp_path):
    text = on_two_ranks(f"""
import signal
import hopper_mpi as hop
signal.alarm(300)
hop.sweep({str(small_job(tmp_path, theta="0.3pi"))!r})
print("armed" if 0 < signal.alarm(0) <= 300 else "lost")""")
    assert text.count("armed") == 2


def test_an_end_time_that_has_passed_stops_nothing(tmp_path):
    past = {"SLURM_JOB_END_TIME": str(int(time.time()) - 60)}
    assert "Finished in" in sweep(small_job(tmp_path, theta="0.3pi"), env=past)
