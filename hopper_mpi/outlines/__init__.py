"""Outlines: lawns bounded by great-circle arcs, with no grid. docs/outlines.md has the method.

A lawn is the region of the unit sphere on which the grasshopper starts and must land, and P is the
chance that a jump of angle θ does land on it. This package traces outlines, optimises ("relaxes")
them, checks them, and computes their P.
"""
