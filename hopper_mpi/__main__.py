from hopper_mpi.cli.main import run_and_exit

run_and_exit()
