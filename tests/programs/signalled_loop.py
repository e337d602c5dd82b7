"""Call `sweep` or `local_model` twice, with a signal to the last rank during the first call.

Arguments: the function's name, the signal's name, and a job file. USR1 has a handler here.
"""

import os
import signal
import sys

import hopper_mpi as hop
from hopper_mpi.local_models.search import ROUNDS
from hopper_mpi.runtime.mpi.stopping import Stopper

function, name, job = sys.argv[1:]
is_last_rank = int(os.environ.get("PMI_RANK", 0)) == int(os.environ.get("PMI_SIZE", 1)) - 1
unsent = [signal.Signals[name]] if is_last_rank else []
listen = Stopper.listen


def listen_and_signal(stopper):
    listen(stopper)
    if unsent:
        signal.raise_signal(unsent.pop())


Stopper.listen = listen_and_signal
ROUNDS["normal"] = {8: 2}
signal.signal(signal.SIGUSR1, lambda *_: os.write(1, b"handled\n"))
try:
    for _ in range(2):
        hop.sweep(job) if function == "sweep" else hop.local_model()
        os.write(1, b"returned\n")
except KeyboardInterrupt:
    os.write(1, b"interrupted\n")
