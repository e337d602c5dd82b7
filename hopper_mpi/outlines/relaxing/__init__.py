"""Relaxing: local optimisation of an outline (a lawn's edge), from its starts to the best one."""
