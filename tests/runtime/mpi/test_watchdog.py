import os
import signal
from functools import partial

import pytest
from launching import (
    checkpoints,
    family,
    finish,
    output,
    running,
    slow_job,
    small_job,
    sweep,
    wait_until,
)
from programs import patches

import hopper_mpi as hop

ONE = {"theta": "0.3pi", "setups": "antipodal"}


@pytest.mark.parametrize("rank", [0, 2])
@pytest.mark.slow
def test_a_frozen_rank_is_named_and_ends_the_run(tmp_path, rank):
    job = slow_job(tmp_path, theta=["0", "0.45pi"], sweeps=10**8, stall_after="3s")
    with running(job, 3) as process:
        wait_until(lambda: checkpoints(job))
        os.kill(family(process.pid)[rank - 3], signal.SIGSTOP)
        assert f"rank {rank} on {os.uname().nodename}" in finish(process, 75)
    assert len(hop.load_results(output(job))) == 1


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"output": "/"}], ids=["finished", "refused"])
def test_a_rank_that_freezes_at_exit_does_not_hold_the_job(tmp_path, keys):
    freeze = partial(patches.freeze_at_exit, rank=1)
    job = small_job(tmp_path, stall_after="4s", **ONE | keys)
    assert "rank 1 on" in sweep(job, 2, status=75, patches=[freeze])


@pytest.mark.slow
def test_a_master_that_freezes_at_the_start_is_given_up_after_the_jobs_own_limit(tmp_path):
    job = small_job(tmp_path, stall_after="3s", **ONE)
    said = sweep(job, 2, status=75, patches=[patches.freeze_master_before_any_heartbeat])
    assert "from rank 0 on" in said


@pytest.mark.slow
def test_a_hang_is_a_stall_and_slow_work_is_not(tmp_path):
    hang = partial(patches.hang_in_search, rank=1, seconds=99)
    slow_work = partial(patches.slow_down_search, rank=1, seconds=4)
    job = small_job(tmp_path, stall_after="3s", **ONE)
    assert "rank 1 on" in sweep(job, 2, status=75, patches=[hang])
    assert "Finished" in sweep(job, 2, patches=[slow_work])


@pytest.mark.slow
def test_silence_from_before_the_limit_was_known_does_not_count(tmp_path):
    """Until the limit is known, the other ranks send a heartbeat only every 5 s."""
    job = small_job(tmp_path, stall_after="3s", **ONE)
    assert "Finished" in sweep(job, 2, patches=[partial(patches.delay_master, seconds=3.5)])
