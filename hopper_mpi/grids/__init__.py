"""Grids: sets of near-uniform sites on the unit sphere, on which lawns are discretised.

`grid.py` has the `Grid`, and `catalogue.py` builds one from its name. `blocks.py` and `folding.py`
arrange the sites for fast sums. The other files make points, or read them from a user's file.
"""
