"""A function that listens for signals passes them on, so that a loop around it can be ended."""

import signal

import pytest
from launching import program, run, slow_job, small_job

import hopper_mpi as hop
from hopper_mpi.runtime.mpi.stopping import Stopper

each_function = pytest.mark.parametrize(
    "function", [pytest.param("sweep", marks=pytest.mark.slow), "local_model"]
)


def signalled_loop(folder, function, name, ranks=1, status=0):
    job = small_job(folder, theta="0.3pi", setups="antipodal", measure=False)
    return run(program("signalled_loop", function, name, job, ranks=ranks), status)


@each_function
def test_term_ends_a_loop_of_calls(tmp_path, function):
    text = signalled_loop(tmp_path, function, "SIGTERM", status=-signal.SIGTERM)
    assert "returned" not in text


@each_function
def test_ctrl_c_on_one_rank_interrupts_every_rank(tmp_path, function):
    assert signalled_loop(tmp_path, function, "SIGINT", ranks=2).count("interrupted") == 2


@pytest.mark.slow
@each_function
def test_a_scripts_own_handler_runs_and_its_loop_goes_on_with_a_warning(tmp_path, function):
    text = signalled_loop(tmp_path, function, "SIGUSR1")
    assert text.count("handled") == 1
    assert text.count("returned") == 2
    assert "signalled_loop.py:" in text.partition("UserWarning: Stopped by SIGUSR1")[0]


@pytest.fixture
def handled():
    """Yield a list of the signals that have reached the script's own handler for USR1."""
    numbers = []
    before = signal.signal(signal.SIGUSR1, lambda number, _: numbers.append(number))
    yield numbers
    signal.signal(signal.SIGUSR1, before)


@pytest.mark.parametrize("names", ["SIGUSR1 SIGINT", "SIGINT SIGUSR1"])
def test_ctrl_c_hides_no_other_signal(handled, names):
    with Stopper() as stopper:
        for name in names.split():
            signal.raise_signal(signal.Signals[name])
    with pytest.raises(KeyboardInterrupt):
        stopper.pass_on(stopper.reason, "")
    assert handled == [signal.SIGUSR1]


@pytest.mark.slow
def test_a_handled_signal_is_no_interrupt_to_a_sweep_on_new_ranks(tmp_path, handled, monkeypatch):
    monkeypatch.setattr(Stopper, "__enter__", signalled_at_once)
    with pytest.warns(UserWarning, match="Stopped by SIGUSR1"):
        hop.sweep(slow_job(tmp_path, sweeps=10**8), ranks=2)


def signalled_at_once(stopper):
    stopper.listen()
    signal.raise_signal(signal.SIGUSR1)
    return stopper
