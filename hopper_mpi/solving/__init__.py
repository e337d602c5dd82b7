"""Solving one point, for `optimise`, `sweep` and transitions alike."""
