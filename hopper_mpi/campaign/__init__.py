"""Jobs, and running them over MPI."""
