"""What a P, or a certified bound on it, means for a Bell test."""

from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import best_way_round, singlet_probability


def singlet_score(problem: Problem) -> float:
    return best_way_round(singlet_probability, problem)


def gap(problem: Problem, probability: float) -> float:
    """The singlet's lead in one trial, which draws its angle in proportion to |weight|."""
    return (singlet_score(problem) - probability) / problem.jump.scale


def least_visibility(problem: Problem, bound: float) -> float | None:
    """A singlet mixed with white noise beats the bound while its own share is above this.

    None if even a pure singlet does not. None too for one lawn, which assumes the perfect
    anticorrelation along equal axes that a noisy singlet lacks.
    """
    noise = problem.jump.total / 2
    singlet = singlet_score(problem)
    margin = min(singlet - bound, bound - noise)
    if problem.setup is not Setup.TWO_LAWN or margin <= 1e-12 * problem.jump.scale:
        return None
    return (bound - noise) / (singlet - noise)
