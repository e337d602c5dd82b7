"""The commands of `hopper-mpi`. They parse arguments, call `api/`, and print."""
