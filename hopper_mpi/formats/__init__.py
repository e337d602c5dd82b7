"""Lawns in other programs' formats."""
