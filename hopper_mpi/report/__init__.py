"""The command `report`, which turns results files into figures and an HTML page.

`build.py` is the entry point. The Python API draws some of the same figures on a user's axes.
"""
