"""What a P, or a certified bound on it, means for a Bell test."""

import math

from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.theory import best_way_round, singlet_probability
from hopper_mpi.support.errors import InputError

#: The p-value for which summaries count trials.
P_VALUE = 1e-6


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


def evidence(problem: Problem, bound: float, visibility: float = 1.0) -> float | None:
    """Nats for each trial: D(p‖q), where a singlet succeeds with p, and no lawn with over q.

    A failure counts as a success where the weight is negative. None where there is no gap.
    """
    jump = problem.jump
    if visibility < 1 and problem.setup is not Setup.TWO_LAWN:
        return None
    score = visibility * singlet_score(problem) + (1 - visibility) * jump.total / 2
    negative = (jump.scale - jump.total) / 2
    p = min((score + negative) / jump.scale, 1.0)
    q = (bound + negative) / jump.scale
    if not 0 < q < p - 1e-12:
        return None
    failures = (1 - p) * math.log((1 - p) / (1 - q)) if p < 1 else 0.0
    return p * math.log(p / q) + failures


def trials_for(nats: float, p_value: float) -> int:
    """n trials at the singlet's own rate give a p-value of at most e^(−nD), by Chernoff's bound."""
    return math.ceil(-math.log(p_value) / nats)


def check_test(p_value: float, visibility: float) -> None:
    if not (0 < p_value < 1 and 0 < visibility <= 1):
        raise InputError("Give a p-value between 0 and 1, and a visibility above 0 and up to 1.")
