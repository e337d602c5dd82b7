"""Run a command of hopper-mpi in a script that has started MPI itself."""

import sys

from mpi4py import MPI  # noqa: F401

from hopper_mpi.cli.main import main

sys.exit(main())
