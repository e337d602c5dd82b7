"""Metropolis Monte Carlo for a lawn held as spins of ±1 on the sites of a grid.

A lawn is the region on which the grasshopper must land. `system.py` is the way in. It builds the
couplings with `interaction.py` and `couplings.py`, and runs the sweeps of `moves.py`, whose flips
call `rows.py` and `lanes.py`. `cost.py` predicts how long all that takes.
"""
