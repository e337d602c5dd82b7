"""Closed forms, from Llamas, Chistikov, Kent, Paterson and Goulko, arXiv:2603.08579."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from hopper_mpi.model.areas import cap_probability, cap_sine, magnetisation, turn_spanned
from hopper_mpi.model.jitter import mean_legendre
from hopper_mpi.model.jump import Jump, is_endpoint
from hopper_mpi.model.kernels import damping
from hopper_mpi.model.problem import Problem, Setup

#: A pattern beyond this degree is fine: no two anneals end in the same one.
FINE_DEGREE = 12
#: A jump circle with over this radius, in radians, crosses much of any pattern.
_LONG_JUMP = 1.0
#: P_ℓ(cos δ) is near J₀((ℓ + ½) δ), which has its first minimum at this argument.
BESSEL_MINIMUM = 3.8317
#: No degree is best beyond this, over the standard deviation of a jitter.
_JITTER_REACH = 40
#: Searches stand in for a jitter by two exact angles in each of this many cells, or more.
_FEWEST_CELLS = 4
#: They add this many for each radian that the pattern turns through in one standard deviation.
_CELLS_A_RADIAN = 8
#: They never use more than this many.
_MOST_CELLS = 12


def hemisphere_probability(theta: float) -> float:
    return 1 - theta / math.pi


def singlet_probability(theta: float) -> float:
    """The chance that a singlet's outcomes differ along axes θ apart."""
    return math.cos(theta / 2) ** 2


def best_way_round(probability: Callable[[float], float], problem: Problem) -> float:
    """The P of a hemisphere or a singlet. With two lawns, one party may flip all its answers."""
    value = problem.jump.mean(probability)
    return max(value, problem.jump.total - value) if problem.setup is Setup.TWO_LAWN else value


def plain_score(problem: Problem) -> float:
    """The P of the hemisphere, or at another area of the cap."""
    return best_way_round(partial(cap_probability, area=problem.area), problem)


def predicted_stripes(theta: float) -> float:
    """The number of stripes of one colour in the planar approximation."""
    return math.pi / (math.sqrt(3) * (math.pi - theta))


def legendre(theta: float, degree: int) -> np.ndarray:
    """P_ℓ(cos θ) for ℓ = 0 to `degree`."""
    x = math.cos(theta)
    values = [1.0, x]
    for n in range(1, degree):
        values.append(((2 * n + 1) * x * values[n] - n * values[n - 1]) / (n + 1))
    return np.array(values[: degree + 1])


def zonal_power(edges: np.ndarray, degree: int) -> np.ndarray:
    """The power in each degree from 0, of bands of ±1 whose edges are at these polar angles.

    ∫ P_ℓ dz = (P_ℓ₊₁ − P_ℓ₋₁)/(2ℓ + 1), summed over the edges with alternating signs. Degree 0 is
    left at 0.
    """
    signs, z = (-1.0) ** np.arange(len(edges)), np.cos(edges)
    before, now = np.ones_like(z), z
    sums = [signs.sum()]
    for n in range(1, degree + 2):
        sums.append(signs @ now)
        before, now = now, ((2 * n + 1) * z * now - n * before) / (n + 1)
    steps = np.subtract(sums[2:], sums[:-2])
    return np.append(0, steps**2 / (2 * np.arange(1, degree + 1) + 1))


def summed_over_orders(values: np.ndarray, degree: int) -> np.ndarray:
    """Σ over m from −ℓ to ℓ, for each ℓ up to `degree`, of values that are even in m.

    They are given for m ≥ 0 alone, order by order, as ducc0 and healpy list harmonics.
    """
    size = degree + 1
    return 2 * np.bincount(np.triu_indices(size)[1], values) - values[:size]


def jump_eigenvalues(jump: Jump, degree: int, h: float | None = None) -> np.ndarray:
    """λ_ℓ = Σ weight × P_ℓ(cos θ), by which the jump multiplies each degree up to `degree`.

    It is a mean over any jitter. With a spacing h, it is weakened by that grid's smoothing.
    """
    total = np.zeros(degree + 1)
    ells = np.arange(degree + 1)
    for theta, weight in jump.terms:
        jitter = jump.jitter_at(theta)
        values = mean_legendre(jitter, theta, degree) if jitter else legendre(theta, degree)
        factors = damping(jump.kernel, h, ells) if h and not is_endpoint(theta) else 1
        total += weight * values * factors
    return total


def allowed_eigenvalues(problem: Problem, h: float | None = None) -> np.ndarray:
    """What each degree ℓ is worth to the setup: λ_ℓ, or |λ_ℓ| for two lawns, or −∞.

    The list runs past the slowest beat of P_ℓ(cos θ) in ℓ, beyond which its envelope only falls.
    """
    setup, jump = problem.setup, problem.jump
    beats = [min(t, math.pi - t, abs(t - math.pi / 2)) for t, _ in jump.terms]
    degree = int(min(8 / max(min(beats), 1e-9), 20_000)) + (216 if jump.is_mix else 16)
    if jump.jitter:
        degree = min(degree, int(_JITTER_REACH / jump.jitter.deviation) + 216)
    eigenvalues = jump_eigenvalues(jump, min(degree, int(1.5 / h) + 2) if h else degree, h)
    if setup is Setup.TWO_LAWN:
        eigenvalues = np.abs(eigenvalues)
    eigenvalues[0] = -math.inf  # the area fixes its power
    if setup.is_antipodal:
        eigenvalues[::2] = -math.inf
    return eigenvalues


def is_flat(problem: Problem) -> bool:
    """Whether all lawns score the same, as antipodal ones do at π/2."""
    setup, jump = problem.setup, problem.jump
    eigenvalues = jump_eigenvalues(jump, 64)[1 :: 2 if setup.is_antipodal else 1]
    if setup is Setup.TWO_LAWN:
        eigenvalues = np.append(eigenvalues, -eigenvalues)
    return bool(np.ptp(eigenvalues) < 1e-12 * jump.scale)


def simplified(problem: Problem) -> Problem:
    """The plainest problem that has the same best outline. The problem must not be flat.

    It lacks the angles at which all lawns score the same, and its Σ |weight| is 1.
    """
    terms = tuple(term for term in problem.jump.terms if not is_flat(problem.at(term[0])))
    return replace(problem, jump=replace(problem.jump, terms=terms).normalised())


def leading_degree(problem: Problem, h: float | None = None) -> int | None:
    """ℓ*, the degree that is worth most, after any smoothing. None where no degree gains."""
    eigenvalues = allowed_eigenvalues(problem, h)
    return int(np.argmax(eigenvalues)) if eigenvalues.max() > 1e-9 * problem.jump.scale else None


def is_labyrinth(problem: Problem) -> bool:
    """Whether the best lawn is a fine pattern with a long jump. Fine stripes have a short one."""
    return problem.jump.radius > _LONG_JUMP and (leading_degree(problem) or 0) > FINE_DEGREE


def likeliest_stripes(problem: Problem) -> float:
    """About how many stripes of one colour suit a long jump. Jitter favours another number."""
    if not problem.jump.jitter:
        return predicted_stripes(problem.jump.theta)
    return predicted_stripes(math.pi - BESSEL_MINIMUM / ((leading_degree(problem) or 1) + 0.5))


@functools.lru_cache(maxsize=256)
def exact_angles(problem: Problem) -> Jump:
    """A mix of a few exact angles that has nearly the same best lawn.

    The error in the lawn costs P only at second order, and P itself never comes from this mix.
    """
    jump = problem.jump
    if not jump.jitter:
        return jump
    wavenumber = max((leading_degree(problem) or 1) + 0.5, math.tau / jump.radius)
    count = _FEWEST_CELLS + _CELLS_A_RADIAN * wavenumber * jump.jitter.deviation
    return jump.in_cells(min(round(count), _MOST_CELLS))


def upper_bound(problem: Problem) -> float:
    """No lawn has a higher grid-free probability."""
    total = problem.jump.total
    fixed = magnetisation(problem.area) ** 2
    correlation = fixed * total + (1 - fixed) * float(allowed_eigenvalues(problem).max())
    return problem.from_half((total + correlation) / 2)


def cog_mode(problem: Problem, cogs: float) -> float:
    """The cogs that a jump spans, or for two lawns the half cogs."""
    theta = problem.jump.theta
    if problem.setup is Setup.TWO_LAWN:
        return cogs * min(theta, math.pi - theta) / math.pi
    return cogs * (turn_spanned(theta, cap_sine(problem.area)) or math.pi) / (2 * math.pi)


def planar_success_by_direction(ratio: float, direction: np.ndarray) -> np.ndarray:
    """The chance to change colour on unit stripes, jumping `ratio` at an angle to their edges."""
    return 1 - np.abs(ratio * np.sin(direction) % 2 - 1)


def planar_success(ratio: float) -> float:
    """u(r): the same over all directions, integrated exactly between the stripe edges crossed."""
    if ratio == 0:
        return 0.0
    crossed = np.arange(math.ceil(ratio))
    angles = np.append(np.arcsin(crossed / ratio), math.pi / 2)
    rise = -ratio * np.diff(np.cos(angles))
    width = np.diff(angles)
    pieces = np.where(crossed % 2, (crossed + 1) * width - rise, rise - crossed * width)
    return 2 / math.pi * float(pieces.sum())
