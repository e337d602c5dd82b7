"""Certified upper bounds. `certificate` and `proof` check one, and import no solver."""
