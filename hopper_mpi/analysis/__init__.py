"""Measuring lawns, the regions on which the grasshopper must land, in any orientation.

`measures.analyze` is the way in, and docs/analysis.md defines each measure. Nothing here needs the
search or MPI.
"""
