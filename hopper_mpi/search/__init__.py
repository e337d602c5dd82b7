"""The search for the best lawn at one point. Knows nothing of MPI, files or the terminal."""
