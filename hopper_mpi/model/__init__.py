"""The grasshopper problem: its rules, its jumps, its success probability and closed forms.

A lawn is the region of the sphere on which the grasshopper starts and must land. P is the chance
that a jump of angle θ, from a random point of the lawn in a random direction, succeeds.
`problem.py` says what is to be maximised, and `probability.py` computes P on a grid.
"""
