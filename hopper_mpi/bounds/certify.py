"""Making a certificate: the solver proposes cuts and inequalities, and proofs say what holds.

A certificate proves an upper bound on P, the chance that a jump from a lawn lands on the lawn. A
linear program (`program`) chooses its *cuts*, which are inequalities on the colours of a few
points. With no cuts, the bound is the *spectral bound*, from the jump's best Legendre degree alone.
`spectral` may then add an inequality on the lawn's power spectrum, whose branch-and-bound proof is
counted in *boxes*. The stage `bound` and the API call `certify`.

A `problem` holds the `jump`, the lawn's `area` as a share of the sphere, and the `setup`, which is
the rule that lawns obey. A jump is weighted angles, with any `jitter` as a spread about them, and
`jump.scale` is Σ |weight|. An `effort` is a key of `_EFFORTS`. The program's `value` is the
greatest correlation of colours across the jump that its cuts allow.

A *lawn* is a region of the sphere, with the colour +1 on it and −1 off it. A *jump* moves by an
angle θ in a random direction. A *team* is the MPI ranks that share one task.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hopper_mpi.bounds.certificate import (
    DEGREE,
    NORMAL_BOXES,
    Certificate,
    Cut,
    Inequality,
    from_json,
    spelled,
)
from hopper_mpi.bounds.cliques import STEPS, violated_cliques
from hopper_mpi.bounds.proof import implied_bound
from hopper_mpi.bounds.spectral.attempts import tightened
from hopper_mpi.bounds.triangles import lattices, paired_lattices
from hopper_mpi.model.areas import magnetisation, smaller
from hopper_mpi.model.jump import simple_fraction
from hopper_mpi.model.problem import Problem
from hopper_mpi.support.team import ALONE, State, Team, Within
from hopper_mpi.support.threads import one_blas_thread

if TYPE_CHECKING:
    from hopper_mpi.bounds.program import Program


class _Effort(NamedTuple):
    #: The steps in the lattice of angles from 0 to π.
    steps: int
    #: The rounds of search for larger cuts than triangles.
    rounds: int
    #: The most boxes for an inequality's proof.
    boxes: int


#: What each effort spends. More of each takes longer, and tends to tighten the bound.
_EFFORTS = {
    "quick": _Effort(steps=200, rounds=0, boxes=0),
    "normal": _Effort(steps=200, rounds=0, boxes=NORMAL_BOXES),
    "deep": _Effort(steps=400, rounds=30, boxes=2_000_000),
}
#: The number of points in each cut that a round anneals from a random start. Each is odd, as
#: `cliques` requires.
_CLIQUES = [5, 7, 9, 11] * 10
#: The most violated cuts that one round adds. More make the linear program slower to solve.
_CLIQUES_ADDED = 40
#: The rounds end early after this many in a row that do not lower the program's value.
_IDLE_ROUNDS = 6


class Certified(NamedTuple):
    """What `certify` returns: a certificate, and any failure of the solver."""

    certificate: Certificate
    #: Why it holds only the spectral bound, if the solver failed.
    failure: str | None = None

    def warning(self, problem: Problem) -> str:
        """Return the message that tells the user of the solver's `failure`."""
        return f"The solver failed ({self.failure}), so {problem} has the spectral bound."


def _settled(problem: Problem, angles: list[Fraction], rounds: int) -> "Program":
    """Return the linear program on these `angles` (in units of π), solved to convergence.

    Triangle cuts and degrees are added until none helps. Then up to `rounds` rounds look for
    violated cuts on five or more points, and stop early once they no longer lower the value.
    """
    from hopper_mpi.bounds.program import Objective, Program, settle

    jump = problem.jump
    program = Program(
        problem.setup, Objective.of(jump), angles, magnetisation(smaller(problem.area)) ** 2
    )
    lowest = [1 if parity < 0 else 2 for _, parity in program.classes]
    # Start each class of harmonics with its degrees below 40. `settle` adds any others.
    program.add_degrees([(n, ell) for n, first in enumerate(lowest) for ell in range(first, 40, 2)])
    settle(program, DEGREE)
    rng = np.random.default_rng(0)
    cosines = np.cos(np.linspace(0, math.pi, STEPS + 1))
    idle = 0
    while rounds and idle < _IDLE_ROUNDS:
        known = [figure.cut for figure, _ in program.tight_figures]
        before = program.value
        # Degrees above STEPS // 3 are left out, since the table of angles barely resolves them.
        found = violated_cliques(program.correlations(cosines, STEPS // 3), known, _CLIQUES, rng)
        # Keep each round cheap: drop cuts with over 0.02 to spare, and settle only roughly, up to
        # the degree 1000 in 3 rounds.
        program.drop_slack_cuts(0.02)
        if found:
            program.add_figures(found[:_CLIQUES_ADDED])
        settle(program, 1000, 3)
        rounds -= 1
        idle = 0 if program.value < before - 1e-7 else idle + 1
    settle(program, DEGREE)
    return program


def _implying(
    problem: Problem, cuts: list[Cut], inequalities: Sequence[Inequality] = ()
) -> Certificate:
    """Return a certificate that claims just the bound that these cuts and inequalities imply.

    The inequalities are assumed, and not proven here.
    """
    claim = (problem.setup, spelled(problem.jump), math.inf, DEGREE)
    draft = Certificate(*claim, cuts, problem.area, list(inequalities), problem.jump.jitter)
    return replace(draft, bound=implied_bound(draft))


def _drafts(problem: Problem, program: "Program", boxes: int) -> Iterator[Certificate]:
    """Yield certificates that each have one spectral inequality, which is not yet proven.

    `program` is solved, and `boxes` is the budget for a proof. `spectral.attempts` loosens the
    inequalities until one can be proven.
    """
    from hopper_mpi.bounds.spectral.weights import weighted_inequalities

    scale = problem.jump.scale
    # A proof splits each dimension at least once.
    for weights, reached, cuts in weighted_inequalities(program, problem.area, math.log2(boxes)):
        inequality = Inequality({band: w * scale for band, w in weights.items()}, reached * scale)
        yield _implying(problem, [cut.times(scale) for cut in cuts], [inequality])


def _solved(problem: Problem, effort: str, boxes: int) -> State:
    """Do all that needs the solver, and return it in a form that a checkpoint can hold.

    "plain" is the JSON of the best certificate with cuts alone, and "drafts" lists that of each of
    `_drafts`. "failure" is the solver's error, if that left only the spectral bound. `boxes` is the
    budget for an inequality's proof, and 0 means no drafts. Each set of angles gives its own
    program, and the one with the lowest bound is kept.
    """
    from hopper_mpi.bounds.program import SolverError, own_pool

    plain = spectral = _implying(problem, [])
    steps, rounds, _ = _EFFORTS[effort]
    drafts = []
    failure = None
    try:
        with own_pool():
            jumps = [simple_fraction(angle) for angle, _ in plain.jump]
            sets = (paired_lattices if plain.jitter else lattices)(jumps, steps)
            programs = [_settled(problem, angles, rounds) for angles in sets]
            found = [_implying(problem, p.weighted_cuts(problem.jump.scale)) for p in programs]
            best = int(np.argmin([certificate.bound for certificate in found]))
            plain = min(spectral, found[best], key=lambda certificate: certificate.bound)
            for draft in _drafts(problem, programs[best], boxes) if boxes else ():
                drafts.append(draft.to_json())
    except SolverError as error:
        failure = str(error) if plain is spectral else None
    return {"plain": plain.to_json(), "drafts": drafts, "failure": failure}


def usual_boxes(effort: str) -> int:
    """Return the budget of boxes that an effort gives to an inequality's proof.

    The stage `bound` uses it to tell whether a job's budget is unusual.
    """
    return _EFFORTS[effort].boxes


def certify(
    problem: Problem,
    effort: str = "normal",
    boxes: int | None = None,
    team: Team = ALONE,
    checkpoint: State | None = None,
) -> Certified:
    """Return a certificate for the problem, whose bound is never above the spectral bound.

    An inequality's proof may take up to `boxes` boxes, by default the effort's. The ranks of `team`
    share them. `checkpoint` is the saved state of an interrupted call, from which to resume. With
    None, it starts afresh.
    """
    if problem.jump.is_trivial:  # a jump of 0 or π needs no cuts
        return Certified(_implying(problem, []))
    budget = usual_boxes(effort) if boxes is None else boxes
    state = checkpoint or {}
    with one_blas_thread():  # the matrices are too small to gain from threads
        if "solved" not in state:
            state["solved"] = team.on_first_rank(lambda: _solved(problem, effort, budget))
        plain = from_json(state["solved"]["plain"])
        drafts = [from_json(text) for text in state["solved"]["drafts"]]
        within = Within(team, state, "attempts", (0, 1))
        best = tightened(plain, drafts, budget, within, within.state)
    return Certified(best, state["solved"]["failure"])
