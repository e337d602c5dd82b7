"""Sharpening one point: its starts compete, and the winner hops for as long as that gains."""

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

#: The most shapes that go on to the fine pass.
_FINISHED = 4
#: The heights of one wave's hops, as shares of the finest feature; and the most waves.
_HEIGHTS, _WAVES = (0.2, 0.3, 0.4, 0.5), 6
#: On an edge that is longer than so many jumps, hops cost much and gain little.
_LONGEST_HOPPED = 40
#: Nearer to π than this, waves on the stripes gain under 2e-6, and parallels stay as they are.
STRAIGHT = {"quick": 0.04, "normal": 0.04, "deep": 0.02}


class Sharpened(NamedTuple):
    best: ScoredOutline
    #: By the name of each start that gave an outline: the amplitudes of that outline.
    amplitudes: dict[str, np.ndarray]


def is_straight(problem: Problem, effort: str) -> bool:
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
    """The best outline that grows from these starts, for a problem that is `simplified`.

    `with_formulas`, those are starts too. Raises DegenerateOutline if every start fails. A team
    gives the same outline as one process.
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
    return Sharpened(max(found, key=lambda sharp: sharp.probability), candidates.amplitudes())


def _winners(
    problem: Problem,
    candidates: Candidates,
    starts: Sequence[OutlineStart],
    effort: str,
    team: Team,
) -> list[ScoredOutline]:
    """The one outline that wins the contest, or none if every start fails."""
    candidates.enter(starts, -math.inf, 1 if is_labyrinth(problem) else _FINISHED)
    if effort != "quick" and problem.setup is not Setup.ANTIPODAL and not is_labyrinth(problem):
        _hop(problem, candidates)
    has_stripes = any(start.origin is Origin.LADDER for start in starts)
    if effort != "quick" and has_stripes and candidates.has_deep_ripples:
        _regrow_ripples(problem, candidates)
    if (leader := candidates.leader) is None:
        return []
    return [relax_ripples(problem, leader, candidates.rough[leader.name].probability, effort, team)]


def _jolts(problem: Problem, held: ScoredOutline, wave: int) -> list[OutlineStart]:
    jolt = partial(jolted, held.outline.lawns, problem)
    return [
        OutlineStart(f"hop {n + 1}", partial(jolt, height, n), held.origin, rough=True)
        for n, height in enumerate(_HEIGHTS, start=wave * len(_HEIGHTS))
    ]


def _regrow_ripples(problem: Problem, candidates: Candidates) -> None:
    """Stripes keep whichever ripples grow first, so they get more tries.

    The rough pass does not show which will end best, so all are finished.
    """
    assert candidates.leader
    candidates.enter(_jolts(problem, candidates.leader, 0), -math.inf, len(_HEIGHTS))


def _hop(problem: Problem, candidates: Candidates) -> None:
    """Basin hopping. It finds rivals close by, which soft lawns cannot tell apart."""
    for wave in range(_WAVES):
        held = candidates.leader
        if not held or edge_length(held.outline.lawns) > _LONGEST_HOPPED * problem.jump.radius:
            return
        candidates.enter(_jolts(problem, held, wave), candidates.best_rough, 1)
        if (candidates.leader or held).probability <= held.probability + ACCURACY:
            return
