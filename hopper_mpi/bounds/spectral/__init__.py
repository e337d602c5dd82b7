"""Spectral inequalities. `nodes`, `frame` and `covering` are the proof. The rest is search."""
