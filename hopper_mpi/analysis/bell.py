"""What a certified bound means for a Bell test."""

from hopper_mpi.model.jump import Jump, is_endpoint
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import mixed, singlet_probability


def certified_gap(jump: Jump, bound: float) -> float:
    """The singlet is ahead of every lawn by at least this much."""
    return mixed(singlet_probability, jump) - bound


def least_visibility(problem: Problem, bound: float) -> float | None:
    """A singlet mixed with white noise beats the bound while its own share is above this.

    Noise alone scores half of the weights. None if even a pure singlet does not beat the bound.
    """
    setup, jump = problem.setup, problem.jump
    terms = jump.terms
    if setup is Setup.ANTIPODAL:
        # One lawn scores 1 at 0 and 0 at π by assumption, so no run of the test measures those.
        bound -= sum(weight for theta, weight in terms if is_endpoint(theta) and theta < 1)
        terms = tuple(term for term in terms if not is_endpoint(term[0]))
    noise = sum(weight for _, weight in terms) / 2
    singlet = mixed(singlet_probability, Jump(terms))
    if min(singlet - bound, bound - noise) <= 1e-12 * jump.scale:
        return None
    return (bound - noise) / (singlet - noise)
