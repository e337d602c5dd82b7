import sys

from hopper_mpi.cli.main import main

sys.exit(main())
