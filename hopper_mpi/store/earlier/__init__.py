"""Conversion of the results and checkpoints of earlier releases, which must always still open.

docs/format.md lists the versions, and tests/data/ has a sample of each.
"""
