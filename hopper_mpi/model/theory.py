"""Closed forms, and what the Legendre series predicts about the best lawn.

Most are from Llamas, Chistikov, Kent, Paterson and Goulko, arXiv:2603.08579.

A lawn is the region on which a jump of angle θ starts and must land, and P is the chance that it
does. Colour the lawn +1 and the rest −1, and let a_ℓ be the power in spherical harmonics of degree
ℓ, so that Σ a_ℓ = 1. For a lawn that covers half of the sphere,

    P = ½ + ½ Σ a_ℓ λ_ℓ,    with λ_ℓ = P_ℓ(cos θ).

So the largest λ_ℓ that the rules allow bounds P, and its degree ℓ*, the *leading degree*, sets the
size of the best pattern. Searches are planned from ℓ*, and results are compared with these
formulas. A *mix* is a jump with several weighted angles, *jitter* is a spread of each angle, and
`h` is a grid's lattice spacing. Angles are in radians.

A `problem` holds the `jump`, the lawn's `area` as a share of the sphere, and the `setup`. A `setup`
is the rule that lawns obey: one antipodal lawn, which holds one point of each opposite pair; two
such lawns; or one lawn of any shape. With two lawns, a jump from the first must land off the
second. `jump.terms` lists each (angle, weight), `jump.total` is Σ weight, `jump.scale` is Σ
|weight|, and `jump.radius` is the least min(θ, π − θ). `problem.from_half` converts the formula's P
to the problem's area. A *grid* is a set of near-uniform sites on which P is a sum. Where `h` is
None, a formula is for the real sphere.
"""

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

#: A pattern whose leading degree is above this is called fine. No two anneals end in the same fine
#: pattern, so it is searched differently.
FINE_DEGREE = 12
#: A fine pattern is a labyrinth if min(θ, π − θ) is above this, in radians, so that the circle of
#: landings crosses much of the pattern. Labyrinths lie near π/2, and stripes near π.
_LONG_JUMP = 1.0
#: P_ℓ(cos δ) is near J₀((ℓ + ½) δ), which has its first minimum at this argument.
BESSEL_MINIMUM = 3.8317
#: A jitter of standard deviation σ damps high degrees, so none beyond this over σ is best.
_JITTER_REACH = 40
#: The fewest intervals, or cells, into which `exact_angles` cuts a jitter. Each gives two angles,
#: and each angle adds to the cost of relaxing an outline.
_FEWEST_CELLS = 4
#: The cells that are added for each radian of the pattern's phase in one standard deviation of the
#: jitter. More imitate the jitter better.
_CELLS_A_RADIAN = 8
#: The most cells. On nine trial points, 4 to 12 lost at most 3e-6 of P: see docs/jitter.md.
_MOST_CELLS = 12
#: Degrees are listed until the slowest beat of P_ℓ(cos θ) has gained this phase, in radians, which
#: is more than one period.
_BEAT_PHASE = 8
#: The most degrees listed for that, since the beat is endless at θ = 0, π/2 and π.
_MOST_BEAT_DEGREES = 20_000
#: The further degrees that are listed for a single angle, as a margin.
_SPARE_DEGREES = 16
#: The margin for a mix, or beyond a jitter's reach. More degrees cost only time.
_SPARE_DEGREES_SPREAD = 216
#: On a grid, degrees are listed up to this over h, which is about four sites to a wavelength.
_GRID_REACH = 1.5
#: `is_flat` compares the eigenvalues up to this degree. More would cost only time.
_FLATNESS_DEGREE = 64


def hemisphere_probability(theta: float) -> float:
    """Return the chance that a jump of `theta` from a hemisphere lands on it.

    It is the baseline that better lawns must beat.
    """
    return 1 - theta / math.pi


def singlet_probability(theta: float) -> float:
    """Return the chance that a quantum singlet's two spins differ, along axes θ apart.

    A lawn is a classical model of that experiment, so Bell tests compare P with this.
    """
    return math.cos(theta / 2) ** 2


def best_way_round(probability: Callable[[float], float], problem: Problem) -> float:
    """Average `probability`, a function of the angle, over the problem's jump.

    It is for the P of a hemisphere or a singlet. With two lawns, the second may be complemented,
    which turns P into Σ weight − P, so the greater of the two is returned.
    """
    value = problem.jump.mean(probability)
    return max(value, problem.jump.total - value) if problem.setup is Setup.TWO_LAWN else value


def plain_score(problem: Problem) -> float:
    """Return the P of the hemisphere, or at another area of the cap: the baseline to beat."""
    return best_way_round(partial(cap_probability, area=problem.area), problem)


def predicted_stripes(theta: float) -> float:
    """Return the best number of stripes of one colour near θ = π, in the planar approximation.

    Stripes are bands around an axis. On a plane, the best width is about √3/2 of the jump, here π −
    θ.
    """
    return math.pi / (math.sqrt(3) * (math.pi - theta))


def legendre(theta: float, degree: int) -> np.ndarray:
    """Return the Legendre polynomials P_ℓ(cos θ), for ℓ = 0 to `degree`."""
    x = math.cos(theta)
    values = [1.0, x]
    for n in range(1, degree):
        values.append(((2 * n + 1) * x * values[n] - n * values[n - 1]) / (n + 1))
    return np.array(values[: degree + 1])


def zonal_power(edges: np.ndarray, degree: int) -> np.ndarray:
    """Return a_ℓ for ℓ = 0 to `degree`, of bands of ±1 with these sorted polar angles as `edges`.

    It sums ∫ P_ℓ dz = (P_ℓ₊₁ − P_ℓ₋₁)/(2ℓ + 1) over the edges with alternating signs. Degree 0 is
    left at 0. It gives the P of a striped lawn without a grid, through the series above.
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
    """Sum values that are even in m over m = −ℓ to ℓ, for each ℓ from 0 to `degree`.

    `values` holds only m ≥ 0, with m varying slowest, as ducc0 and healpy list harmonics. Applied
    to the squared coefficients of a lawn's harmonics, it gives the power in each degree.
    """
    size = degree + 1
    return 2 * np.bincount(np.triu_indices(size)[1], values) - values[:size]


def jump_eigenvalues(jump: Jump, degree: int, h: float | None = None) -> np.ndarray:
    """Return λ_ℓ = Σ weight × P_ℓ(cos θ), for ℓ = 0 to `degree`, averaged over any jitter.

    If `h` is given, each is damped as the smoothing of a grid with that spacing would damp it.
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
    """Return what unit power in each degree ℓ, from 0, adds to Σ a_ℓ λ_ℓ under the problem's rules.

    That is λ_ℓ for one lawn, and |λ_ℓ| for two, which may have opposite signs. It is −∞ where the
    power is not free: in degree 0, and in the even degrees of an antipodal lawn.

    As ℓ grows, P_ℓ(cos θ) beats at a rate set by the distance of θ from 0, π/2 or π. The array runs
    past the slowest beat, beyond which the envelope only falls, so it holds the maximum.
    """
    setup, jump = problem.setup, problem.jump
    beats = [min(t, math.pi - t, abs(t - math.pi / 2)) for t, _ in jump.terms]
    degree = int(min(_BEAT_PHASE / max(min(beats), 1e-9), _MOST_BEAT_DEGREES)) + (
        _SPARE_DEGREES_SPREAD if jump.is_mix else _SPARE_DEGREES
    )
    if jump.jitter:
        degree = min(degree, int(_JITTER_REACH / jump.jitter.deviation) + _SPARE_DEGREES_SPREAD)
    eigenvalues = jump_eigenvalues(jump, min(degree, int(_GRID_REACH / h) + 2) if h else degree, h)
    if setup is Setup.TWO_LAWN:
        eigenvalues = np.abs(eigenvalues)
    eigenvalues[0] = -math.inf  # the area fixes its power
    if setup.is_antipodal:
        eigenvalues[::2] = -math.inf
    return eigenvalues


def is_flat(problem: Problem) -> bool:
    """Return whether all lawns score the same, as antipodal ones do at π/2.

    There is then nothing to search for. It is so if all the allowed λ_ℓ are equal.
    """
    setup, jump = problem.setup, problem.jump
    eigenvalues = jump_eigenvalues(jump, _FLATNESS_DEGREE)[1 :: 2 if setup.is_antipodal else 1]
    if setup is Setup.TWO_LAWN:
        eigenvalues = np.append(eigenvalues, -eigenvalues)
    return bool(np.ptp(eigenvalues) < 1e-12 * jump.scale)


def simplified(problem: Problem) -> Problem:
    """Return the simplest problem with the same best lawn. The problem must not be flat.

    Angles at which all lawns score the same are dropped, and Σ |weight| is scaled to 1. The search
    for a lawn's edge solves this in place of `problem`.
    """
    terms = tuple(term for term in problem.jump.terms if not is_flat(problem.at(term[0])))
    return replace(problem, jump=replace(problem.jump, terms=terms).normalised())


def leading_degree(problem: Problem, h: float | None = None) -> int | None:
    """Return ℓ*, the degree with the largest allowed eigenvalue, or None if none is positive."""
    eigenvalues = allowed_eigenvalues(problem, h)
    return int(np.argmax(eigenvalues)) if eigenvalues.max() > 1e-9 * problem.jump.scale else None


def is_labyrinth(problem: Problem) -> bool:
    """Return whether the best lawn is a labyrinth: a pattern much finer than the jump's circle.

    Such problems get their own search settings.
    """
    return problem.jump.radius > _LONG_JUMP and (leading_degree(problem) or 0) > FINE_DEGREE


def likeliest_stripes(problem: Problem) -> float:
    """Estimate the best number of stripes of one colour, for θ near π.

    With jitter, it is the number for the exact angle that has the same leading degree. Searches for
    striped lawns try the numbers around it.
    """
    if not problem.jump.jitter:
        return predicted_stripes(problem.jump.theta)
    return predicted_stripes(math.pi - BESSEL_MINIMUM / ((leading_degree(problem) or 1) + 0.5))


@functools.lru_cache(maxsize=256)
def exact_angles(problem: Problem) -> Jump:
    """Return a mix of a few exact angles whose best lawn is nearly that of the jittered jump.

    Outlines are relaxed for this mix. The error in the lawn costs P only at second order, and P
    itself never comes from the mix. A jump with no jitter is returned as it is.

    An outline is a lawn given by its edge, and to relax it is to move that edge uphill in P.
    """
    jump = problem.jump
    if not jump.jitter:
        return jump
    wavenumber = max((leading_degree(problem) or 1) + 0.5, math.tau / jump.radius)
    count = _FEWEST_CELLS + _CELLS_A_RADIAN * wavenumber * jump.jitter.deviation
    return jump.in_cells(min(round(count), _MOST_CELLS))


def upper_bound(problem: Problem) -> float:
    """Return the spectral bound on P: its value if all the free power were in the best degree.

    The lawn's area fixes the power in degree 0. The bound is for the sphere, not for a grid. The
    analysis reports it beside each result.
    """
    total = problem.jump.total
    fixed = magnetisation(problem.area) ** 2
    correlation = fixed * total + (1 - fixed) * float(allowed_eigenvalues(problem).max())
    return problem.from_half((total + correlation) / 2)


def cog_mode(problem: Problem, cogs: float) -> float:
    """Return how many cogs a jump along the lawn's edge spans, if the edge has `cogs` waves.

    For two lawns it counts half cogs, since their cogs may be offset.

    A cog is one period of the wave on the edge of a hemisphere or cap. The analysis rounds this,
    and reports it as a cogged lawn's *mode*.
    """
    theta = problem.jump.theta
    if problem.setup is Setup.TWO_LAWN:
        return cogs * min(theta, math.pi - theta) / math.pi
    return cogs * (turn_spanned(theta, cap_sine(problem.area)) or math.pi) / (2 * math.pi)


def planar_success_by_direction(ratio: float, direction: np.ndarray) -> np.ndarray:
    """Return the chance that a jump changes colour, on a plane with stripes of width 1.

    The jump has the length `ratio`, and makes the angle `direction` with the stripes' edges. Near θ
    = π, a jump lands close to the antipode, which has the opposite colour. So a change of colour
    from there is a success.
    """
    return 1 - np.abs(ratio * np.sin(direction) % 2 - 1)


def planar_success(ratio: float) -> float:
    """Return u(r), the mean of `planar_success_by_direction` over directions, for r = `ratio`.

    The integral is exact, in one piece for each number of edges that the jump crosses. The study of
    planar stripes maximises it to find the best width of stripe.
    """
    if ratio == 0:
        return 0.0
    crossed = np.arange(math.ceil(ratio))
    angles = np.append(np.arcsin(crossed / ratio), math.pi / 2)
    rise = -ratio * np.diff(np.cos(angles))
    width = np.diff(angles)
    pieces = np.where(crossed % 2, (crossed + 1) * width - rise, rise - crossed * width)
    return 2 / math.pi * float(pieces.sum())
