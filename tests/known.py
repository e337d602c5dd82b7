"""This module reads the best values that a prototype reached from benchmarks/*.csv."""

from dataclasses import replace

from benchmarks.quality import known_rows
from hopper_mpi.model.jump import Jump, to_jump
from hopper_mpi.model.problem import Problem, Setup


def known_row(setup, angle):
    (row,) = (r for r in known_rows() if (r["setup"], float(r["theta_over_pi"])) == (setup, angle))
    return row


def best_sharp(setup, angle):
    return float(known_row(setup, angle)["sharp_probability"])


def problem_at(setup, theta):
    return Problem(Setup(setup), to_jump(theta))


def changed(result, **fields):
    """Return the same result, as if it were for another problem."""
    if "theta" in fields:
        fields["jump"] = Jump.at(fields.pop("theta"))
    return replace(result, problem=replace(result.problem, **fields))
