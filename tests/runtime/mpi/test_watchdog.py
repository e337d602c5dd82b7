import os
import signal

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
def test_a_rank_that_freezes_at_the_last_meeting_does_not_hold_the_job(tmp_path, keys):
    prelude = """
import os, signal
from hopper_mpi.runtime.mpi import watchdog
watchdog._FIRST_LIMIT = 5.0
if os.environ["PMI_RANK"] == "1":
    watchdog.Watchdog.close = lambda _: os.kill(os.getpid(), signal.SIGSTOP)"""
    job = small_job(tmp_path, stall_after="4s", **ONE | keys)
    assert "rank 1 on" in sweep(job, 2, status=75, prelude=prelude)


@pytest.mark.slow
def test_a_hang_is_a_stall_and_slow_work_is_not(tmp_path):
    prelude = """
import os, time
from hopper_mpi.search.sweeps.system import SpinSystem
build = SpinSystem.__init__
def slow(*arguments):
    end = time.monotonic() + 4 * (os.environ["PMI_RANK"] == "1")
    while time.monotonic() < end: {}
    build(*arguments)
SpinSystem.__init__ = slow"""
    job = small_job(tmp_path, stall_after="3s", **ONE)
    assert "rank 1 on" in sweep(job, 2, status=75, prelude=prelude.format("time.sleep(99)"))
    assert "Finished" in sweep(job, 2, prelude=prelude.format("pass"))


@pytest.mark.slow
def test_silence_from_before_the_limit_was_known_does_not_count(tmp_path):
    """The others beat only every 5 s until then."""
    prelude = """
import time
from hopper_mpi.runtime import sweep
lead = sweep.lead
def late(*arguments):
    end = time.monotonic() + 3.5
    while time.monotonic() < end: pass
    return lead(*arguments)
sweep.lead = late"""
    job = small_job(tmp_path, stall_after="3s", **ONE)
    assert "Finished" in sweep(job, 2, prelude=prelude)
