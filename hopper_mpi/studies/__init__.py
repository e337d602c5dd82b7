"""Side studies: those of the paper (Llamas et al., arXiv:2603.08579), and some of our own.

The command `study NAME` calls `run` in the module of that name, and saves the `Findings` that it
returns. `cli/studies.py` has each study's options, defaults and help.
"""
