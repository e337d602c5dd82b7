import sys

import pytest
from launching import command, run, small_job

GUEST = """
import gc, os, runpy, signal, sys, warnings
{host}
def state():
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    streams = [(id(own), own.errors, own.line_buffering) for own in (sys.stdout, sys.stderr)]
    ours = {{k: v for k, v in os.environ.items() if k.startswith(("MPL", "OMP", "MKL", "NUMBA"))}}
    return handlers, streams, ours, gc.isenabled(), gc.get_freeze_count(), warnings.showwarning
signal.signal(signal.SIGTERM, print)
before = state()
try:
    runpy.run_module("hopper_mpi", run_name="__main__")
except SystemExit as stop:
    assert (stop.code, state()) == (0, before)"""


@pytest.mark.parametrize("host", ["", "import IPython"])
def test_a_command_leaves_its_process_as_it_was(tmp_path, host):
    job = small_job(tmp_path, theta="0.3pi", setups="antipodal")
    run([sys.executable, "-c", GUEST.format(host=host), "sweep", job], env={"MPLBACKEND": "svg"})


def test_an_ascii_terminal_gets_its_message_with_escapes(tmp_path):
    line = command("plan", "--theta", "0.01pi", "--grid", "healpix:8")
    assert r"\u03b8 = 0.01\u03c0 is" in run(line, status=2, env={"PYTHONIOENCODING": "ascii"})
