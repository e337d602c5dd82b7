"""Ladders of replicas. They know energies, and nothing of a lawn's shape."""
