import os
import signal
import zipfile
from functools import partial

import pytest
from launching import (
    checkpoints,
    family,
    finish,
    kill,
    lawns_of,
    output,
    running,
    slow_job,
    small_job,
    sweep,
    wait_until,
)
from programs import patches

from benchmarks import faults
from hopper_mpi import load_results


@pytest.mark.parametrize("name", ["SIGHUP", "SIGUSR2", "SIGXCPU"])
def test_hup_usr2_and_xcpu_save_a_sweep_even_when_its_output_is_closed(tmp_path, name, cli):
    job = slow_job(tmp_path, sweeps=10**8, checkpoint_every="1h")
    with running(job) as process:
        process.stdout.readline()
        process.stdout.close()
        process.send_signal(signal.Signals[name])
        assert process.wait(60) == 75
    assert f"stopped by {name}" in cli("status", output(job))[1]


def test_an_ignored_signal_stays_ignored(tmp_path):
    job = slow_job(tmp_path, sweeps=2000)
    with running(job, patches=[patches.ignore_hangups]) as process:
        wait_until(lambda: checkpoints(job))
        process.send_signal(signal.SIGHUP)
        assert "Finished" in finish(process)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    job = slow_job(tmp_path_factory.mktemp("whole"))
    sweep(job)
    return lawns_of(job)


@pytest.mark.slow
def test_each_signal_saves_and_resumes_on_other_ranks(expected, tmp_path, cli):
    job = slow_job(tmp_path)
    for name, ranks, target in [("SIGUSR1", 2, 0), ("SIGTERM", 3, -1), ("SIGINT", 1, 0)]:
        before = [path.stat().st_mtime_ns for path in checkpoints(job)]
        with running(job, ranks) as process:
            wait_until(lambda b=before: [p.stat().st_mtime_ns for p in checkpoints(job)] != b)
            os.kill(family(process.pid)[target], signal.Signals[name])
            assert f"because of {name}" in finish(process, 75)
        assert f"stopped by {name}" in cli("status", output(job))[1]
    sweep(job, 2, patches=[patches.forbid_anneals])
    assert lawns_of(job) == expected
    assert "Campaign: finished" in cli("status", output(job))[1]


def test_a_sweep_stops_at_its_walltime_or_the_end_of_its_allocation(tmp_path):
    job = slow_job(tmp_path, sweeps=10**8, walltime="1s")
    assert "walltime" in sweep(job, 2, status=75)
    job = slow_job(tmp_path, sweeps=10**8)
    ending_soon = partial(patches.end_allocation_in, seconds=2)
    assert "Slurm allocation" in sweep(job, status=75, patches=[ending_soon])


@pytest.mark.slow
def test_a_live_sweep_is_read_and_guarded_but_a_dead_one_is_not(expected, tmp_path, cli):
    job = slow_job(tmp_path)
    with running(slow_job(tmp_path, sweeps=10**8)) as process:
        wait_until(lambda: checkpoints(job))
        assert "Campaign: running" in cli("status", output(job))[1]
        assert load_results(output(job)) == []
        assert "Another sweep" in sweep(job, status=2)
        assert process.poll() is None
        kill(process)
    assert "stopped without warning" in cli("status", output(job))[1]
    checkpoints(job)[0].unlink()

    with running(slow_job(tmp_path)) as process:
        (saved,) = wait_until(lambda: checkpoints(job))
        kill(process)
    content = bytearray(saved.read_bytes())
    # Some bytes of a header mean nothing, so this spoils an array.
    with zipfile.ZipFile(saved) as archive:
        largest = max(archive.infolist(), key=lambda member: member.compress_size)
    content[largest.header_offset + largest.compress_size] ^= 1
    saved.write_bytes(content)
    assert "antipodal 0.45pi on healpix:16 (search) is damaged" in sweep(job)
    assert lawns_of(job) == expected


@pytest.mark.parametrize("part", ["grid_probability", "sharp_probability", "bound"])
def test_the_fault_benchmark_notices_a_figure_that_was_printed_and_not_stored(tmp_path, part):
    job = small_job(tmp_path, theta="0.29pi", setups="antipodal", sharpen=True, bound=True)
    said = sweep(job)
    ((name, held),) = faults.stored(output(job)).items()
    assert not faults.points_lost({}, {name: held}, said)
    lacking = held._replace(**{part: getattr(faults.Held(), part)})
    assert faults.points_lost({}, {name: lacking}, said)


@pytest.mark.slow
def test_faults_at_random_moments_lose_nothing(tmp_path):
    tally = faults.torture(tmp_path, 6, 1, faults.JOB | {"theta": ["0.29pi", "0.45pi"]})
    assert tally["faults"] >= 6
    assert [tally[loss] for loss in faults.LOSSES] == [0, 0, 0, 0]
