"""Running a job's tasks, in one process or on the ranks of MPI.

A task is one kind of work (a stage, such as searching or bounding) at one point (a problem on a
grid). Nothing here asks which stage a task belongs to. `sweep.py` has the main flow.
"""
