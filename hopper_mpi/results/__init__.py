"""`Result`, which is all that is known of one problem on one grid, and the parts that make it up.

The parts are the best lawn on the grid, its outline on the sphere, an upper bound on the success
probability, and a record of each search. `store/` writes them to files.
"""
