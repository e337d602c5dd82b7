"""What a lawn's chance of success P, or a certified bound on it, means for a Bell test.

A lawn colours each direction, and so is a local hidden-variable model of spin measurements along
two axes θ apart. A quantum singlet succeeds with the chance cos²(θ/2), and the *gap* is its lead
over the lawns. A noisy singlet's *visibility* is its share of singlet, the rest being white noise.

A jump may mix several angles, with weights of either sign: `jump.total` is Σ weight, and
`jump.scale` is Σ |weight|. A `bound` is a P that no lawn exceeds. `measures` and `survey` use this
module, and docs/bounds.md says what the figures assume.

A `problem` holds the jump and the `setup`, which says whether the two parties share one lawn or
have one each. Margins of 1e-12 keep rounding from passing for a gap.

A *jump* is the step of angle θ from one axis to the other, and P is the chance that the colours at
its two ends are the wanted ones. A *trial* is one such pair of measurements.
"""

import math
from numbers import Real

from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.theory import best_way_round, singlet_probability
from hopper_mpi.support.errors import InputError

#: The p-value for which summaries count trials, unless the user gives another.
P_VALUE = 1e-6
#: The most trials that a user may give. Much larger counts are not exact as floats.
MAX_TRIALS = 10**15


def singlet_score(problem: Problem) -> float:
    """Return a singlet's P. With two lawns, one party flips its answers if that scores more.

    It is the quantum value with which the lawns' P is compared.
    """
    return best_way_round(singlet_probability, problem)


def gap(problem: Problem, probability: float) -> float:
    """Return the singlet's lead over `probability` in one trial.

    A trial draws its angle in proportion to |weight|, so the lead is divided by Σ |weight|.
    """
    return (singlet_score(problem) - probability) / problem.jump.scale


def least_visibility(problem: Problem, bound: float) -> float | None:
    """Return the visibility above which a noisy singlet beats the bound.

    Return None if even a pure singlet does not. Return None too for one lawn, which assumes the
    perfect anticorrelation along equal axes that a noisy singlet lacks.
    """
    noise = problem.jump.total / 2
    singlet = singlet_score(problem)
    margin = min(singlet - bound, bound - noise)
    if problem.setup is not Setup.TWO_LAWN or margin <= 1e-12 * problem.jump.scale:
        return None
    return (bound - noise) / (singlet - noise)


def _success_rate(problem: Problem, probability: float) -> float:
    """Return the share of trials that succeed, for a model whose P is `probability`.

    At an angle whose weight is negative, a failed jump counts as a success.
    """
    jump = problem.jump
    return min((probability + (jump.scale - jump.total) / 2) / jump.scale, 1.0)


def checked_counts(successes: float, trials: float) -> tuple[int, int]:
    """Return both counts as ints, or raise InputError unless they are whole and in order.

    They are a user's counts from a Bell test, for `local_tail`.
    """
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
    """Return the binomial chance of at least `successes` in `trials`, at the bound's rate.

    That is the p-value of an observed Bell test against all local models.
    """
    from scipy.stats import binom

    return float(binom.sf(successes - 1, trials, max(_success_rate(problem, bound), 0.0)))


def evidence(problem: Problem, bound: float, visibility: float = 1.0) -> float | None:
    """Return the evidence against local models in nats per trial, or None if there is no gap.

    That is D(p‖q) = p ln(p/q) + (1 − p) ln((1 − p)/(1 − q)), where a singlet of this visibility
    succeeds at the rate p, and no lawn at a rate over q. Only two lawns allow a visibility below 1.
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
    """Return the trials needed to reach `p_value`, if each gives the evidence D = `nats`.

    By Chernoff's bound, n trials at the singlet's own rate give a p-value of at most e^(−nD).
    """
    return math.ceil(-math.log(p_value) / nats)


def check_test(p_value: float, visibility: float) -> None:
    """Raise InputError unless a Bell test's p-value and visibility are in range."""
    if not (0 < p_value < 1 and 0 < visibility <= 1):
        raise InputError("Give a p-value between 0 and 1, and a visibility above 0 and up to 1.")
