"""Find the best outline for one problem, from given starts and from formulas.

A lawn is the region of the unit sphere on which the grasshopper starts and must land, and P is the
chance that a jump of angle θ does land on it. An outline is a polygon for the lawn's edge, and to
relax it is to optimise it locally. Sharpening is the whole route to an outline whose P is for jumps
of exactly θ, free of a grid's smoothing. `solving/outline.py` calls `sharpen`.

1. Every start (first guess) gets a cheap rough pass, and the best few get a fine pass.
2. The leader is jolted at random and relaxed again, for as long as that gains (basin hopping).
3. If the winner's edge has ripples (fine waves), it gets a last pass with more vertices.

A labyrinth is a fine pattern of bent stripes, which wins near θ = π/2. Its edge is very long, so it
gets fewer of these steps.

A `problem` holds the `jump`, the lawn's `area` as a share of the sphere, any k-fold `symmetry`
about z, and the `setup`. That is one antipodal lawn (which holds one of each pair of opposite
points), two such lawns, or one lawn of any shape, and `setup.layers` counts the lawns. `effort` is
"quick", "normal" or "deep", and `team` is the MPI ranks that share the work. Formulas are
ready-made starts, such as stripes. `candidates.enter(starts, least, most)` gives each start the
rough pass, and the fine pass to up to `most` whose P is over `least`. The leader is the best
outline after the fine pass. ACCURACY is the error allowed in a stored P.

A grid is a set of sites that stands for the sphere, and searches on one spread the jump's angle a
little.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.theory import is_labyrinth
from hopper_mpi.outlines.formulas import formulas_for
from hopper_mpi.outlines.outline import (
    ACCURACY,
    DegenerateOutline,
    Origin,
    OutlineStart,
    ScoredOutline,
    edge_length,
)
from hopper_mpi.outlines.relaxing.candidates import Candidates
from hopper_mpi.outlines.relaxing.parallels import straight_stripes
from hopper_mpi.outlines.relaxing.passes import PASSES, relax_ripples
from hopper_mpi.outlines.relaxing.relax import jolted
from hopper_mpi.support.team import ALONE, State, Team

#: The most shapes that go on to the fine pass. More cost time, and miss fewer late winners.
_MOST_FINE_PASSES = 4
#: The heights of the jolts in one batch of hops, as shares of the size of the lawn's finest detail.
_HEIGHTS = (0.2, 0.3, 0.4, 0.5)
#: The most batches of hops. Hopping stops earlier, at the first batch that gains nothing.
_WAVES = 6
#: No hops are tried on an edge that is longer than this many times `jump.radius` (the distance of θ
#: from 0 or π). There they cost much and gain little.
_LONGEST_HOPPED = 40
#: By effort, a distance from π in radians. Nearer than this, waves on the stripes gain under 2e-6,
#: so straight parallels are used without relaxing.
STRAIGHT = {"quick": 0.04, "normal": 0.04, "deep": 0.02}


class Sharpened(NamedTuple):
    """The outcome of `sharpen`."""

    best: ScoredOutline
    #: By the name of each start that gave an outline: the root of that outline's power in each
    #: degree of spherical harmonics, which tells shapes apart.
    amplitudes: dict[str, np.ndarray]


def is_straight(problem: Problem, effort: str) -> bool:
    """Return whether θ is near enough to π for straight stripes to be the only formula."""
    jump = problem.jump
    is_near = math.pi - jump.mean_angle < STRAIGHT[effort]
    return problem.setup is Setup.ANTIPODAL and is_near and not jump.is_mix


def sharpen(
    problem: Problem,
    starts: Sequence[OutlineStart],
    effort: str,
    with_formulas: bool,
    team: Team = ALONE,
    state: State | None = None,
) -> Sharpened:
    """Return the best outline that grows from the starts. Raises DegenerateOutline if all fail.

    With a `state` of None it starts afresh. `starts` are the first guesses that the caller
    supplies, and Σ |weight| is over the jump's angles.

    Args:
        problem: It must have been through `simplified`, so that its Σ |weight| is 1.
        effort: "quick", "normal" or "deep".
        with_formulas: Whether the shapes of `formulas.py` are starts too.
        team: The MPI ranks that share the work. They give the same outline as one process.
        state: A checkpoint to resume from.
    """
    rough, fine = PASSES[effort]
    found = []
    if with_formulas and is_straight(problem, effort):
        found.append(straight_stripes(problem, fine.polygon_error))
    elif with_formulas:
        starts = [
            *starts,
            *(formula.start(problem, fine.polygon_error) for formula in formulas_for(problem)),
        ]
    if is_labyrinth(problem):  # the first steps rank them, and the rest gain about as much for any
        rough = rough._replace(steps=rough.steps // 3)
    candidates = Candidates(problem, (rough, fine), team, state or {})
    found += _winners(problem, candidates, starts, effort, team)
    if not found:
        raise DegenerateOutline(candidates.failure(starts[0]) if starts else "there is no start")
    return Sharpened(max(found, key=lambda scored: scored.probability), candidates.amplitudes())


def _winners(
    problem: Problem,
    candidates: Candidates,
    starts: Sequence[OutlineStart],
    effort: str,
    team: Team,
) -> list[ScoredOutline]:
    """Run the module's three steps, and return the best outline in a list, empty if all fail.

    `candidates` holds the outlines so far, and is updated. Antipodal lawns and labyrinths get no
    hops, and nor does the effort "quick".
    """
    candidates.enter(starts, -math.inf, 1 if is_labyrinth(problem) else _MOST_FINE_PASSES)
    if effort != "quick" and problem.setup is not Setup.ANTIPODAL and not is_labyrinth(problem):
        _hop(problem, candidates)
    # Only the replica exchange that seeks stripes gives starts of the origin LADDER.
    has_stripes = any(start.origin is Origin.LADDER for start in starts)
    if effort != "quick" and has_stripes and candidates.has_deep_ripples:
        _regrow_ripples(problem, candidates)
    if (leader := candidates.leader) is None:
        return []
    return [relax_ripples(problem, leader, candidates.rough[leader.name].probability, effort, team)]


def _jolts(problem: Problem, held: ScoredOutline, batch: int) -> list[OutlineStart]:
    """Return a randomly jolted copy of `held` for each of `_HEIGHTS`, as starts.

    `batch` counts from 0, and gives each hop its own name and seed.
    """
    jolt = partial(jolted, held.outline.lawns, problem)
    return [
        OutlineStart(f"hop {n + 1}", partial(jolt, height, n), held.origin, rough=True)
        for n, height in enumerate(_HEIGHTS, start=batch * len(_HEIGHTS))
    ]


def _regrow_ripples(problem: Problem, candidates: Candidates) -> None:
    """Relax jolted copies of the leader, since stripes keep whichever ripples grow first.

    The rough pass does not show which will end best, so all may go on to the fine pass.
    """
    assert candidates.leader
    candidates.enter(_jolts(problem, candidates.leader, 0), -math.inf, len(_HEIGHTS))


def _hop(problem: Problem, candidates: Candidates) -> None:
    """Jolt the leader and relax it again, in batches, until a batch gains no more than ACCURACY.

    This basin hopping finds nearby local optima, which the annealing that gave the starts is too
    coarse to tell apart.
    """
    for batch in range(_WAVES):
        held = candidates.leader
        if not held or edge_length(held.outline.lawns) > _LONGEST_HOPPED * problem.jump.radius:
            return
        candidates.enter(_jolts(problem, held, batch), candidates.best_rough, 1)
        if (candidates.leader or held).probability <= held.probability + ACCURACY:
            return
