"""Solving one problem, for the `optimise` function, the `sweep` command and transitions alike.

`search.py` describes a search, and `solve.py` takes it to its result.
"""
