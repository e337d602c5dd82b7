"""`sweep` in scripts of its own."""

import signal
import subprocess
import sys

import pytest
from launching import SLOW, checkpoints, lawns_of, run, slow_job, small_job, wait_until
from launching import sweep as by_command

import hopper_mpi as hop
from hopper_mpi.runtime.mpi.launch import mpiexec

STATE = """
import gc, os, signal, sys, threading, warnings
import threadpoolctl
import hopper_mpi as hop
hop.optimise("0.3pi", grid="healpix:8", effort="quick")
def state():
    handlers = [signal.getsignal(number) for number in signal.Signals]
    pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()][:1]
    others = os.getcwd(), sys.stdout, gc.isenabled(), threading.active_count()
    return handlers, dict(os.environ), pools, others
"""


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    by_command(job := small_job(tmp_path_factory.mktemp("whole"), theta=["0.3pi", "0.7pi"]))
    return job


@pytest.mark.parametrize("ranks", [None, 2])
@pytest.mark.slow
def test_it_gives_the_commands_lawns_and_leaves_the_process_alone(whole, tmp_path, ranks):
    code = f"""{STATE}
before = state()
found = hop.sweep({str(whole)!r}, output={str(tmp_path / "a.h5")!r}, ranks={ranks})
again = hop.sweep({str(whole)!r}, output={str(tmp_path / "a.h5")!r}, setups="two_lawn")
print(repr(found), len(again), state() == before, "mpi4py.MPI" in sys.modules)"""
    text = run([sys.executable, "-c", code])
    assert f"Ranks: {ranks or 1}." in text
    assert (
        "Results(6 points: antipodal, two_lawn, non_antipodal; 0.3pi to 0.7pi) 2 True False" in text
    )
    assert lawns_of(tmp_path / "a") == lawns_of(whole)


@pytest.mark.slow
def test_under_mpiexec_every_rank_returns_or_raises(whole, tmp_path):
    code = f"""
import sys
from mpi4py import MPI
import hopper_mpi as hop
world = MPI.COMM_WORLD
request = world.isend("mine", 1 - world.rank)
try:
    hop.sweep(theta="7pi")
except hop.InputError as error:
    refused = "theta" in str(error)
found = hop.sweep({str(whole)!r}, output={str(tmp_path / "a.h5")!r})
sys.stdout.write(f"{{world.rank}} {{refused}} {{len(found)}} {{world.recv()}}\\n")
request.wait()"""
    text = run([mpiexec(), "-n", "2", sys.executable, "-c", code])
    assert ("0 True 6 mine" in text, "1 True 6 mine" in text) == (True, True)
    assert lawns_of(tmp_path / "a") == lawns_of(whole)


@pytest.mark.parametrize("ranks", [None, 2])
@pytest.mark.slow
def test_an_interrupt_saves_and_then_raises(tmp_path, ranks):
    job = slow_job(tmp_path, sweeps=100 * SLOW["sweeps"])
    code = f"""
import hopper_mpi as hop
try:
    hop.sweep({str(job)!r}, ranks={ranks})
except KeyboardInterrupt:
    print("interrupted")"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as own:
        wait_until(lambda: checkpoints(job))
        own.send_signal(signal.SIGINT)
        text = own.communicate(timeout=60)[0]
    assert ("Saving and stopping" in text, text.endswith("interrupted\n")) == (True, True)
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
