"""Run a command on three ranks, of which rank 1 meets an error in MPI as it begins its work.

With FREEZE set, rank 2 freezes at that point, as if it had been lost.
"""

import os
import signal
import sys

from mpi4py import MPI

from hopper_mpi.cli.main import main
from hopper_mpi.runtime.worker import Worker


def fail(_worker):
    raise MPI.Exception(MPI.ERR_OTHER)


if MPI.COMM_WORLD.rank == 1:
    Worker.work = fail
if MPI.COMM_WORLD.rank == 2 and "FREEZE" in os.environ:
    Worker.work = lambda _: os.kill(os.getpid(), signal.SIGSTOP)
sys.exit(main())
