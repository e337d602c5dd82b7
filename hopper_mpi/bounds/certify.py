"""Making a certificate: the solver proposes cuts and weights, and `proof` says what they prove."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hopper_mpi.bounds.certificate import DEGREE, Certificate, Cut, spelled
from hopper_mpi.bounds.cliques import STEPS, violated_cliques
from hopper_mpi.bounds.proof import proven_bound
from hopper_mpi.bounds.triangles import lattices
from hopper_mpi.model.areas import HALF, magnetisation, smaller
from hopper_mpi.model.jump import simple_fraction
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.support.chores import attend

if TYPE_CHECKING:
    from hopper_mpi.bounds.program import Program

#: For each effort: steps in the lattice from 0 to π, and rounds of search for larger cuts.
_EFFORTS = {"quick": (200, 0), "normal": (200, 0), "deep": (400, 30)}
#: The cliques that each round anneals from scratch.
_CLIQUES = [5, 7, 9, 11] * 10
#: Adding triangles stops after so many rounds or pivots, or so many rounds without a change.
_MOST_ROUNDS, _MOST_PIVOTS, _PATIENCE = 100, 12_000, 12


class Certified(NamedTuple):
    certificate: Certificate
    #: Why it holds only the spectral bound, if the solver failed.
    failure: str | None = None


def _settle(program: "Program", reached: float, top: int, rounds: int = _MOST_ROUNDS) -> None:
    """Add triangles, and degrees up to `top`, until none is wanted. Low degrees are cheap to try.

    Triangles stop once the value is down to the `reached`, which some lawn reaches, or stays put.
    Many spectra then tie, and ruling them out one by one would take hours and prove no more.
    """
    highest = 1000
    values = []
    budget = program.pivots + _MOST_PIVOTS
    for step in range(rounds):
        attend()
        program.solve()
        gap, degrees = program.wanted_degrees(highest, 20)
        values.append(program.value)
        is_stuck = len(values) > _PATIENCE and np.ptp(values[-_PATIENCE:]) < 1e-8
        cutting = program.value > reached + 1e-8 and not is_stuck and program.pivots < budget
        if cutting and step % 3 == 2:
            program.drop_slack_cuts(0.01)
        if not (cutting and program.add_triangles(100)) and (gap < 2e-7 or not degrees):
            if highest >= top:
                return
            highest *= 10
        if degrees:
            program.add_degrees(degrees)
    program.solve()


def _cuts(problem: Problem, angles: list[Fraction], rounds: int) -> list[Cut]:
    setup, jump = problem.setup, problem.jump
    from hopper_mpi.bounds.program import Program

    exact = [(simple_fraction(angle), weight / jump.scale) for angle, weight in spelled(jump)]
    program = Program(setup, exact, angles, magnetisation(smaller(problem.area)) ** 2)
    reached = sum(weight * (1 - 2 * float(angle)) for angle, weight in exact)  # a hemisphere's C
    reached = abs(reached) if setup is Setup.TWO_LAWN else reached
    if problem.area != HALF:
        reached = -math.inf
    lowest = [1 if parity < 0 else 2 for _, parity in program.classes]
    program.add_degrees([(n, ell) for n, first in enumerate(lowest) for ell in range(first, 40, 2)])
    _settle(program, reached, DEGREE)
    rng = np.random.default_rng(0)
    cosines = np.cos(np.linspace(0, math.pi, STEPS + 1))
    idle = 0
    while rounds and idle < 6:
        known = [figure.cut for figure, _ in program.tight_figures]
        before = program.value
        found = violated_cliques(program.correlations(cosines, STEPS // 3), known, _CLIQUES, rng)
        program.drop_slack_cuts(0.02)
        if found:
            program.add_figures(found[:40])
        _settle(program, reached, 1000, 3)
        rounds -= 1
        idle = 0 if program.value < before - 1e-7 else idle + 1
    _settle(program, reached, DEGREE)
    return program.weighted_cuts(jump.scale)


def _proving(problem: Problem, cuts: list[Cut]) -> Certificate:
    draft = Certificate(problem.setup, spelled(problem.jump), math.inf, DEGREE, cuts, problem.area)
    return replace(draft, bound=proven_bound(draft))


def certify(problem: Problem, effort: str = "normal") -> Certified:
    """Never above the spectral bound, which needs no cuts and no solver."""
    spectral = _proving(problem, [])
    if problem.jump.is_trivial:
        return Certified(spectral)
    steps, rounds = _EFFORTS[effort]
    sets = lattices([simple_fraction(angle) for angle, _ in spectral.jump], steps)
    from hopper_mpi.bounds.program import SolverError, own_pool

    try:
        with own_pool():
            found = [_proving(problem, _cuts(problem, angles, rounds)) for angles in sets]
    except SolverError as error:
        return Certified(spectral, str(error))
    return Certified(min(spectral, *found, key=lambda certificate: certificate.bound))
