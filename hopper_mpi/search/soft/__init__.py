"""Soft lawns, whose colours run from −1 to 1, held as spherical harmonics and on no grid.

A lawn is the region on which the grasshopper must land. Soft ones rearrange easily, so the search
finds its shapes here. `anneal_plan.py` shares out the anneals of `anneals.py`, which run on a
`mesh.py` with the kernels of `iteration.py` and `transforms.py`. `shapes.py` counts what they end
in. `langevin.py` adds thermal noise, for replica exchange.
"""
