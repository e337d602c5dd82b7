"""Checks on an outline (a lawn's edge): its validity, and an independent estimate of its P."""
