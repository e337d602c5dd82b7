"""These tests call `sweep` from scripts, in processes of their own."""

import signal
import subprocess
from functools import partial

import pytest
from launching import (
    SLOW,
    calling,
    checkpoints,
    lawns_of,
    run,
    slow_job,
    small_job,
    wait_until,
)
from launching import sweep as by_command
from programs import scripts

import hopper_mpi as hop


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    by_command(job := small_job(tmp_path_factory.mktemp("whole"), theta=["0.3pi", "0.7pi"]))
    return job


@pytest.mark.parametrize("ranks", [None, 2])
@pytest.mark.slow
def test_sweep_gives_the_commands_lawns_and_leaves_the_process_alone(whole, tmp_path, ranks):
    script = partial(scripts.sweep_twice_and_compare_state, whole, tmp_path / "a.h5", ranks)
    text = run(calling(script))
    assert f"Ranks: {ranks or 1}." in text
    assert (
        "Results(6 points: antipodal, two_lawn, non_antipodal; 0.3pi to 0.7pi) 2 True False" in text
    )
    assert lawns_of(tmp_path / "a") == lawns_of(whole)


@pytest.mark.slow
def test_under_mpiexec_every_rank_returns_or_raises(whole, tmp_path):
    script = partial(scripts.sweep_with_a_message_pending, whole, tmp_path / "a.h5")
    text = run(calling(script, ranks=2))
    assert "0 True 6 mine" in text
    assert "1 True 6 mine" in text
    assert lawns_of(tmp_path / "a") == lawns_of(whole)


@pytest.mark.parametrize("ranks", [None, 2])
@pytest.mark.slow
def test_an_interrupt_saves_and_then_raises(tmp_path, ranks):
    job = slow_job(tmp_path, sweeps=100 * SLOW["sweeps"])
    line = calling(partial(scripts.sweep_until_interrupted, job, ranks))
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as own:
        wait_until(lambda: checkpoints(job))
        own.send_signal(signal.SIGINT)
        text = own.communicate(timeout=60)[0]
    assert "Saving and stopping" in text
    assert text.endswith("interrupted\n")
    assert checkpoints(job)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "Give a job file"),
        ({"theta": "0.3pi", "efort": "quick"}, "Did you mean 'effort'"),
        ({"theta": "0.3pi", "ranks": 0}, "ranks must be"),
        ({"theta": "0.001pi", "grid": "healpix:4", "ranks": 2}, "healpix"),
    ],
)
def test_bad_input_is_an_input_error(keys, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(hop.InputError, match=words):
        hop.sweep(**keys)
