import time
from functools import partial

import pytest
from launching import calling, run, small_job, sweep
from programs import scripts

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
def test_the_count_of_ranks_is_read_from_the_launchers_variables(monkeypatch, variables, size):
    for pair in variables.split():
        monkeypatch.setenv(*pair.split("="))
    assert launched() == size


def test_intel_mpi_starts_local_ranks_without_slurm():
    inherited = {"SLURM_JOB_ID": "7", "I_MPI_HYDRA_BOOTSTRAP": "slurm"}
    assert for_local_ranks(inherited)["I_MPI_HYDRA_BOOTSTRAP"] == "fork"


def on_two_ranks(script, *arguments):
    return run(calling(partial(script, *arguments), ranks=2))


def test_ranks_that_are_given_different_sweeps_all_refuse(tmp_path):
    job = small_job(tmp_path)
    text = on_two_ranks(scripts.sweep_with_rank_as_seed, job)
    assert text.count("different sweeps") == 2
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize("use_os_system", [False, True], ids=["subprocess.run", "os.system"])
def test_a_ranks_child_sweeps_alone(tmp_path, use_os_system):
    job = small_job(tmp_path, theta="0.3pi", setups="antipodal")
    text = on_two_ranks(scripts.sweep_in_a_child, job, tmp_path, use_os_system)
    assert text.count("Ranks: 1.") == 2
    assert text.count("Finished in") == 2


def test_a_scripts_alarm_is_left_as_it_was(tmp_path):
    text = on_two_ranks(scripts.sweep_with_an_alarm_set, small_job(tmp_path, theta="0.3pi"))
    assert text.count("armed") == 2


def test_an_end_time_that_has_passed_stops_nothing(tmp_path):
    past = {"SLURM_JOB_END_TIME": str(int(time.time()) - 60)}
    assert "Finished in" in sweep(small_job(tmp_path, theta="0.3pi"), env=past)
