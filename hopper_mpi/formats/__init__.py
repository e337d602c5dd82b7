"""Reading and writing lawns in other programs' formats, for the commands `import` and `export`.

A lawn is the region of the sphere on which the grasshopper must land. Each format has one file
here, `importing.py` chooses a reader, and `export.py` chooses a writer.
"""
