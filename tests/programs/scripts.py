"""Each function is a user's script, which a test runs by `launching.calling`.

Each imports only what it needs, when it is called, because some tests check what has been loaded.
"""

import gc
import importlib
import os
import runpy
import signal
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import hopper_mpi as hop


def run_command():
    """Run the command of hopper-mpi that is in `sys.argv`, and exit with its status."""
    from hopper_mpi.cli.main import main

    sys.exit(main())


def import_modules(*names):
    """Import the modules of these names."""
    for name in names:
        importlib.import_module(name)


def print_modules():
    """Print the name of every module that has been imported."""
    print(*sys.modules)


def analyze(path, index):
    """Analyse one result of a file."""
    hop.analyze(hop.load_results(path)[index])


def sweep(job, ranks):
    """Sweep a job from Python."""
    hop.sweep(job, ranks=ranks)


def sweep_until_interrupted(job, ranks):
    """Sweep a job, and say so if that raises KeyboardInterrupt."""
    try:
        hop.sweep(job, ranks=ranks)
    except KeyboardInterrupt:
        print("interrupted")


def sweep_with_rank_as_seed(job):
    """Give each rank a different sweep, and print the refusal."""
    from mpi4py import MPI

    try:
        hop.sweep(job, seed=MPI.COMM_WORLD.rank)
    except hop.InputError as error:
        print(error)


def sweep_in_a_child(job, folder, use_os_system):
    """Start MPI, and then sweep through a shell, into a file that is named for this rank."""
    from mpi4py import MPI

    line = f"{sys.executable} -m hopper_mpi sweep {job} -o {folder}/{MPI.COMM_WORLD.rank}.h5"
    if use_os_system:
        os.system(line)
    else:
        subprocess.run(line, shell=True)


def sweep_with_an_alarm_set(job):
    """Set an alarm, sweep, and print whether the alarm is still set."""
    signal.alarm(300)
    hop.sweep(job)
    print("armed" if 0 < signal.alarm(0) <= 300 else "lost")


def sweep_with_a_message_pending(job, output):
    """On two ranks, have a sweep refused and then finish one, while a message waits unread."""
    from mpi4py import MPI

    world = MPI.COMM_WORLD
    request = world.isend("mine", 1 - world.rank)
    try:
        hop.sweep(theta="7pi")
    except hop.InputError as error:
        refused = "theta" in str(error)
    found = hop.sweep(job, output=output)
    sys.stdout.write(f"{world.rank} {refused} {len(found)} {world.recv()}\n")
    request.wait()


def sweep_twice_and_compare_state(job, output, ranks):
    """Print both sweeps' results, whether the process is as it was, and whether MPI is loaded."""
    import threadpoolctl

    def state():
        handlers = [signal.getsignal(number) for number in signal.Signals]
        pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()][:1]
        others = Path.cwd(), sys.stdout, gc.isenabled(), threading.active_count()
        return handlers, dict(os.environ), pools, others

    hop.optimise("0.3pi", grid="healpix:8", effort="quick")
    before = state()
    found = hop.sweep(job, output=output, ranks=ranks)
    again = hop.sweep(job, output=output, setups="two_lawn")
    print(repr(found), len(again), state() == before, "mpi4py.MPI" in sys.modules)


def run_command_and_compare_state():
    """Run the command in `sys.argv` as `%run -m` does, and check that the process is unchanged."""

    def state():
        handlers = [signal.getsignal(number) for number in signal.valid_signals()]
        streams = [(id(own), own.errors, own.line_buffering) for own in (sys.stdout, sys.stderr)]
        prefixes = ("MPL", "OMP", "MKL", "NUMBA")
        ours = {name: value for name, value in os.environ.items() if name.startswith(prefixes)}
        return handlers, streams, ours, gc.isenabled(), gc.get_freeze_count(), warnings.showwarning

    signal.signal(signal.SIGTERM, print)
    before = state()
    try:
        runpy.run_module("hopper_mpi", run_name="__main__")
    except SystemExit as stop:
        assert stop.code == 0
        assert state() == before


def check_sweeps_against_plain_sums():
    """Repeat some tests of the compiled sweeps, for whichever CPU numba has been told of."""
    from search.sweeps import test_system

    from hopper_mpi.model.problem import Setup

    for setup in Setup:
        test_system.test_the_kernel_agrees_with_a_plain_sum(setup, 2.7)
    test_system.test_sweeps_agree_with_a_plain_sum_on_a_grid_too_coarse_for_a_polynomial(setup)
