"""Replica exchange (parallel tempering), which sees only energies and temperatures.

`ladder.py` has the loop, and `rungs.py` the temperatures and swaps. The replicas are spins on a
grid in `spins.py`, and spherical harmonics in `soft.py`. `thermodynamics.py` takes thermal
averages.
"""
