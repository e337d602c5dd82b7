"""Measures of a lawn. Needs neither the search nor MPI."""
