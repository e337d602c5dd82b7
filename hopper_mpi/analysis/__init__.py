"""Measuring lawns, on any grid and in any orientation. Nothing here needs the search or MPI."""
