"""What a P, or a certified bound on it, means for a Bell test."""

import math
from numbers import Real

from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.theory import best_way_round, singlet_probability
from hopper_mpi.support.errors import InputError

#: The p-value for which summaries count trials.
P_VALUE = 1e-6
#: Larger counts are not exact as floats.
MAX_TRIALS = 10**15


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


def _success_rate(problem: Problem, probability: float) -> float:
    """The share of trials that succeed. Where the weight is negative, a failure is a success."""
    jump = problem.jump
    return min((probability + (jump.scale - jump.total) / 2) / jump.scale, 1.0)


def checked_counts(successes: float, trials: float) -> tuple[int, int]:
    counts = successes, trials
    are_whole = all(
        isinstance(n, Real) and 0 <= float(n) <= MAX_TRIALS and not n % 1 for n in counts
    )
    if not are_whole or successes > trials:
        raise InputError(
            f"Give whole numbers with 0 ≤ successes ≤ trials ≤ {MAX_TRIALS:.0e}, "
            f"not {successes!r} successes in {trials!r} trials."
        )
    return int(successes), int(trials)


def local_tail(problem: Problem, bound: float, successes: int, trials: int) -> float:
    """The chance of this many successes or more, if each trial has the bound's success rate."""
    from scipy.stats import binom

    return float(binom.sf(successes - 1, trials, max(_success_rate(problem, bound), 0.0)))


def evidence(problem: Problem, bound: float, visibility: float = 1.0) -> float | None:
    """Nats for each trial: D(p‖q), where a singlet succeeds with p, and no lawn with over q.

    None where there is no gap.
    """
    jump = problem.jump
    if visibility < 1 and problem.setup is not Setup.TWO_LAWN:
        return None
    score = visibility * singlet_score(problem) + (1 - visibility) * jump.total / 2
    p = _success_rate(problem, score)
    q = _success_rate(problem, bound)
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
