"""Spins, couplings and Metropolis sweeps on a grid. It knows temperatures, and no regimes."""
