"""Lawns in other programs' formats: `export` and `import`."""
