"""Spectral inequalities: limits Σ w_ℓ a_ℓ ≤ most on the powers a_ℓ of every lawn's harmonics.

A certificate uses one to tighten its bound. `frame`, `nodes`, `covering` and `proving` are the
proof, and are trusted. The other modules only propose. docs/bounds.md gives the argument.
"""
