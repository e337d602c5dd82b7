"""The P of an outline for any jump: the entry point for scoring.

A lawn is the region of the unit sphere on which the grasshopper starts and must land, and P is the
chance that a jump of angle θ does land on it. An outline is a lawn's edge, as closed loops of
great-circle arcs. `lawns` holds the loops of one lawn, or of the two lawns L1 and L2, where a jump
from L1 should land off L2. A jump may be a mix of weighted angles, and `jump.scale` is Σ |weight|.

Exact angles are scored along the edge, by `score.py`. Jitter, which is a random spread of the
angle, has two routes. A wide jitter damps the high degrees, so P is a short sum over spherical
harmonics:

    P = (1 + C)/2 at an area of a half,    C = Σ_ℓ power_ℓ × λ_ℓ,

where power_ℓ is the power of the lawn's colours (±1) in degree ℓ, and λ_ℓ is the mean of the
Legendre polynomial P_ℓ(cos θ) over the jumps. Over a narrow jitter P is nearly linear in θ, so
Gauss's rule needs only a few exact angles.

A `problem` holds the `jump`, and the lawn's `area` as a share of the sphere. `jump.total` is Σ
weight. `problem.from_half` converts the formula's value for an area of a half into P at the true
area. `magnetisation(area)` is the mean colour, whose square is the power in degree 0. `tolerance`
is the error in P to aim for, ACCURACY is the error promised for a stored P, and `team` is the MPI
ranks that share the work.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hopper_mpi.model.areas import magnetisation
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import jump_eigenvalues, summed_over_orders
from hopper_mpi.outlines.harmonics import edge_harmonics
from hopper_mpi.outlines.outline import ACCURACY, Loops, edge_length, with_l2_flipped
from hopper_mpi.outlines.scoring.score import TOLERANCE, estimate
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.team import ALONE, Team

#: The degrees at which a sum over harmonics may stop. Time and memory grow as the degree squared.
_DEGREES = (64, 96, 128, 192, 256, 384, 512, 768, 1024, 1280, 1536, 2048)
#: Up to this degree, harmonics are quicker than Gauss's rule for any outline.
_CHEAP_DEGREE = 256
#: Beyond that, they are quicker while the degree is under this × √vertices.
_DEGREES_A_ROOT_VERTEX = 20
#: The quadrature rules over the jitter that are tried in turn, by their counts of cells. Each cell
#: has two angles.
_CELLS = (0, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144)
#: The change in P from one rule to the next falls by about this factor, where P(θ) has cusps. So
#: the previous change divided by this guards against a last change that is small by chance.
_CONVERGENCE = 4


def _tail_eigenvalue(problem: Problem, degree: int) -> float:
    """Return the largest |λ_ℓ| for `degree` < ℓ ≤ max(2 × `degree`, the last of `_DEGREES`).

    Times the power beyond `degree`, it bounds the error of stopping the sum over harmonics there.
    """
    eigenvalues = jump_eigenvalues(problem.jump, max(2 * degree, _DEGREES[-1]))
    return float(np.abs(eigenvalues[degree + 1 :]).max())


def _enough_degrees(lawns: Sequence[Loops], problem: Problem, allowed: float) -> int | None:
    """Return the least of `_DEGREES` at which harmonics should give P to the `allowed` error.

    Returns None if Gauss's rule would be quicker. By Porod's law, an edge of length L leaves the
    power L/(π² ℓ) beyond the degree ℓ.
    """
    vertices = sum(len(loop) for loop in lawns[0])
    most = max(_CHEAP_DEGREE, _DEGREES_A_ROOT_VERTEX * math.sqrt(vertices))
    length = edge_length(lawns)
    for degree in (degree for degree in _DEGREES if degree <= most):
        power = min(length / (math.pi**2 * degree), 1)
        if power * _tail_eigenvalue(problem, degree) / (4 * problem.area) < allowed / 2:
            return degree
    return None


def by_harmonics(lawns: Sequence[Loops], problem: Problem, degree: int) -> tuple[float, float]:
    """Return P from C = Σ power_ℓ × λ_ℓ up to `degree`, and the most that the rest could add.

    The powers of all degrees add up to 1, which gives the power that is left out.
    """
    harmonics = [edge_harmonics(loops, degree, is_precise=True) for loops in with_l2_flipped(lawns)]

    def power(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the cross power of two lawns' harmonics in each degree."""
        return summed_over_orders((first * second.conj()).real, degree) / (4 * math.pi)

    jump, fixed = problem.jump, magnetisation(problem.area) ** 2
    terms = power(harmonics[0], harmonics[-1]) * jump_eigenvalues(jump, degree)
    correlation = fixed * jump.total + math.fsum(terms)
    rest = max(abs(1 - fixed - math.fsum(power(each, each))) for each in harmonics)
    error = rest * _tail_eigenvalue(problem, degree) / (4 * problem.area)
    return problem.from_half((jump.total + correlation) / 2), error


def by_angles(
    lawns: Sequence[Loops], problem: Problem, tolerance: float, team: Team = ALONE
) -> tuple[float, float]:
    """Return P averaged over the jitter by quadrature, and an estimate of its error.

    Ever larger rules are tried, until the last three agree to about `tolerance`. The MPI ranks of
    `team` share the scoring of each angle. `jump.in_cells(cells)` replaces the jitter by a mix of
    exact angles, with more angles for more cells.
    """
    values = []
    error = math.inf
    for cells in _CELLS:
        exact = replace(problem, jump=problem.jump.in_cells(cells))
        value, scoring_error = estimate(lawns, exact, tolerance, team)
        values.append(value)
        if len(values) >= 3:
            before, last = np.abs(np.diff(values[-3:]))
            change = max(last, before / _CONVERGENCE)
            error = scoring_error + change
            if change <= max(tolerance * min(problem.jump.scale, 1), scoring_error):
                break
    return values[-1], error


def _estimate(
    lawns: Sequence[Loops], problem: Problem, tolerance: float, team: Team
) -> tuple[float, float]:
    """Return P and its error estimate, by the quickest route that can meet `tolerance`.

    A jump that `has_only_endpoints` has no angle but 0 or π.
    """
    jump = problem.jump
    if not jump.jitter or jump.has_only_endpoints:
        return estimate(lawns, problem, tolerance, team)
    allowed = tolerance * min(jump.scale, 1)
    if degree := _enough_degrees(lawns, problem, allowed):
        value, error = by_harmonics(lawns, problem, degree)
        if error <= allowed:
            return value, error
    return by_angles(lawns, problem, tolerance, team)


def outline_probability(
    lawns: Sequence[Loops], problem: Problem, tolerance: float = TOLERANCE, team: Team = ALONE
) -> float:
    """Return the P of a valid outline, including any jitter.

    `tolerance` is the error in P to aim for, and the MPI ranks of `team` share the work. Raises
    InputError if the error estimate is over max(ACCURACY, 2 × `tolerance`). If large weights in a
    mix explain that, it only warns.
    """
    value, error = _estimate(lawns, problem, tolerance, team)
    jump = problem.jump
    promised = max(ACCURACY, 2 * tolerance)
    if error <= promised:
        return value
    message = f"The outline's P at {jump} is good only to {error:.1e}, and not to {ACCURACY:g}."
    if not error <= promised * jump.scale:
        raise InputError(f"{message} Give an outline with a shorter or a smoother edge.")
    warnings.warn(f"{message} Scale the weights down.", stacklevel=3)
    return value
