"""The layer over MPI: starting ranks, messages, shared memory, signals, and lost ranks."""
