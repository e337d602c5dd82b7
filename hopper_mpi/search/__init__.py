"""The search for the best lawn, the region on which the grasshopper must land, for one problem.

`soft/` anneals lawns as spherical harmonics, `sweeps/` moves them as spins on a grid, and
`tempering/` runs replica exchange on either. `annealing.py`, `stripes.py` and `grid_plan.py` plan a
search, and `grid_search.py` carries out the part on a grid. `solving/solve.py` calls them. Nothing
here imports MPI, or touches files or the terminal.
"""
