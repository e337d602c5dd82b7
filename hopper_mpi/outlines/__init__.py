"""Sharp lawns: outlines of great-circle arcs, and their P with jumps of exactly θ."""
