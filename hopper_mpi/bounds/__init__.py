"""Certified upper bounds on P, the chance that a jump from a lawn lands on the lawn.

`certify` makes a certificate, with a linear program. `checking` verifies one, and neither it nor
the modules that it rests on import a solver. docs/bounds.md gives the argument.
"""
