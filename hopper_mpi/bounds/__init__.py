"""Certified upper bounds. `certificate`, `proof` and `rounding` check one, and import no solver."""
