"""The batch jobs' script runs with a stand-in for srun that shows the variables it is given."""

from pathlib import Path

import pytest
from launching import run

SCRIPT = Path(__file__).parents[2] / "slurm/until_done.sh"


def environment_of_srun(folder, monkeypatch, variable):
    srun = folder / "srun"
    srun.write_text("#!/bin/sh\nenv\n")
    srun.chmod(0o755)
    monkeypatch.chdir(folder)
    monkeypatch.setenv("PATH", str(folder), prepend=":")
    given = {"SLURM_JOB_ID": "7", "HOPPER_PYTHON": "false", variable: "4"}
    return run(["bash", str(SCRIPT), "job.yaml"], env=given).splitlines()


@pytest.mark.parametrize(
    "variable",
    [
        "SLURM_TRES_PER_TASK",
        "SRUN_CPUS_PER_TASK",
        "SLURM_NTASKS_PER_NODE",
        "SLURM_MEM_PER_NODE",
        "SLURM_GPUS_PER_TASK",
        "SLURM_PTY_PORT",
        "PMI_FD",
    ],
)
def test_another_jobs_variable_does_not_reach_srun(tmp_path, monkeypatch, variable):
    assert f"{variable}=4" not in environment_of_srun(tmp_path, monkeypatch, variable)


@pytest.mark.parametrize("variable", ["SLURM_CPUS_PER_TASK", "SLURM_ARRAY_TASK_ID"])
def test_the_jobs_own_variable_reaches_srun(tmp_path, monkeypatch, variable):
    assert f"{variable}=4" in environment_of_srun(tmp_path, monkeypatch, variable)
