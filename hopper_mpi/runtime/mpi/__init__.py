"""Ranks, their memory, their signals, and noticing when one is lost."""
