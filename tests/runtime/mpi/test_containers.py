"""In these tests each rank has namespaces of its own, as under Apptainer."""

import os
import shutil
import subprocess

import pytest
from launching import command, lawns_of, program, run, small_job, sweep

from hopper_mpi.runtime.mpi import containers

OWN_USERS = ["unshare", "--user", "--map-root-user"]
OWN_PROCESSES = ["unshare", "--pid", "--fork", "--mount-proc"]
#: This is large enough for messages that MPICH would read straight from the sender's memory.
POINT = {"theta": "0.3pi", "setups": "antipodal", "grid": "healpix:24", "measure": False}


def contained(line, container):
    """Return an mpiexec line in which each rank first enters a container of its own."""
    if not shutil.which("unshare") or subprocess.run([*container, "true"]).returncode:
        pytest.skip(f"this machine refuses {' '.join(container)}")
    return [*line[:3], *container, *line[3:]]


@pytest.mark.parametrize(
    "container",
    [OWN_USERS, pytest.param(OWN_PROCESSES, marks=pytest.mark.slow)],
    ids=["users", "processes"],
)
def test_ranks_in_containers_of_their_own_find_one_ranks_lawns(tmp_path, container):
    job, alone = (small_job(tmp_path, name, **POINT) for name in ("job", "alone"))
    assert "Ranks: 2." in run(contained(command("sweep", job, ranks=2), container))
    sweep(alone)
    assert lawns_of(job) == lawns_of(alone)


@pytest.mark.slow
def test_contained_ranks_that_started_mpi_themselves_are_told_the_variables(tmp_path):
    line = program("sweep_after_starting_mpi", "sweep", small_job(tmp_path, **POINT), ranks=2)
    text = run(contained(line, OWN_USERS), status=1)
    assert "need MPIR_CVAR_CH4_CMA_ENABLE=0 UCX_TLS=^cma" in text


@pytest.mark.parametrize(
    ("namespaces", "added"),
    [
        ([], set()),
        (["pid"], {"MPIR_CVAR_CH4_CMA_ENABLE"}),
        (["user"], {"MPIR_CVAR_CH4_CMA_ENABLE", "UCX_POSIX_USE_PROC_LINK"}),
    ],
)
def test_only_a_container_adds_variables_and_the_users_stay(monkeypatch, namespaces, added):
    monkeypatch.setattr(containers, "_is_contained", lambda kind: kind in namespaces)
    monkeypatch.setattr(os, "environ", {"UCX_TLS": "rc"})
    containers.prepare_environment()
    assert os.environ.pop("UCX_TLS") == "rc"
    assert set(os.environ) == added
