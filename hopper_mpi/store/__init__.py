"""The results file on disk, with its journal, its checkpoints and the claim of its one writer.

`collection.py` writes the file and `reader.py` reads it. docs/format.md describes the layout.
"""
