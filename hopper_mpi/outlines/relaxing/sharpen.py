"""Sharpening one point: its starts compete, and the winner hops for as long as that gains."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.areas import HALF, rescaled
from hopper_mpi.model.kernels import COSINE
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.theory import is_flat, simplified
from hopper_mpi.outlines.outline import (
    ACCURACY,
    DegenerateOutline,
    Loops,
    Origin,
    Outline,
    Sharp,
    complement,
)
from hopper_mpi.outlines.relaxing.contest import Contest
from hopper_mpi.outlines.relaxing.passes import PASSES, edge_length, is_maze, polished
from hopper_mpi.outlines.relaxing.relax import jolted
from hopper_mpi.outlines.relaxing.starts import (
    OutlineStart,
    formula_starts,
    hemisphere,
    opposite_caps,
)
from hopper_mpi.outlines.scoring.score import TOLERANCE, sharp_probability
from hopper_mpi.outlines.tracing.trace import trace
from hopper_mpi.support.team import ALONE, State, Team

#: The most shapes that go on to the fine pass.
_FINISHED = 4
#: An offer is worth relaxing if it is within this much P of the best, as it stands.
_RIVAL = 1e-3
#: The heights of one wave's hops, as shares of the finest feature; and the most waves.
_HEIGHTS, _WAVES = (0.2, 0.3, 0.4, 0.5), 6
#: On an edge that is longer than so many jumps, hops cost much and gain little.
_LONGEST_HOPPED = 40
#: Nearer to π than this, waves on the stripes gain under 2e-6, and parallels stay as they are.
STRAIGHT = {"quick": 0.04, "normal": 0.04, "deep": 0.02}


def is_straight(problem: Problem, effort: str) -> bool:
    setup, jump = problem.setup, problem.jump
    return setup is Setup.ANTIPODAL and math.pi - jump.theta < STRAIGHT[effort] and not jump.is_mix


def sharpen(
    problem: Problem,
    grid: Grid,
    lawns: Sequence[np.ndarray],
    offers: Sequence[Sharp] = (),
    effort: str = "normal",
    team: Team = ALONE,
    state: State | None = None,
) -> Sharp:
    """The best outline from these grid lawns, offered outlines and formulas.

    It is never below a plain shape or an offer. A team gives the same outline as one process.
    Raises DegenerateOutline if no lawn of the grid gives a valid outline.
    """
    if problem.area > HALF:
        smaller = problem.smaller
        offers = [_complement(offer, problem, smaller) for offer in offers]
        found = sharpen(smaller, grid, [1 - lawn for lawn in lawns], offers, effort, team, state)
        return _complement(found, smaller, problem)
    problem = replace(problem, jump=replace(problem.jump, kernel=COSINE))  # outlines have no jitter
    if is_flat(problem):
        return _plain(problem)
    simple = simplified(problem)
    plain = _plain(simple)
    best = None
    if not simple.jump.has_only_endpoints:
        given = [_rescored(offer, problem, simple) for offer in offers]
        best = _winner(simple, _traced(simple, grid, lawns), given, effort, team, state or {})
    # The hemisphere's P is exact, so it yields only to a gain beyond the others' error.
    if best is None or best.probability <= plain.probability + TOLERANCE:
        best = plain if simple == problem else _plain(problem)
    else:
        best = _rescored(best, simple, problem)
    return max([best, *offers], key=lambda sharp: sharp.probability)


def _rescored(sharp: Sharp, problem: Problem, other: Problem) -> Sharp:
    """An outline that has its P for one problem, with its P for the other."""
    if other == problem:
        return sharp
    return replace(sharp, probability=sharp_probability(sharp.outline.lawns, other))


def _complement(sharp: Sharp, problem: Problem, other: Problem) -> Sharp:
    outline = Outline.of(list(map(complement, sharp.outline.lawns)))
    value = rescaled(sharp.probability, problem.jump.total, problem.area, other.area)
    return replace(sharp, outline=outline, probability=value)


def _plain(problem: Problem) -> Sharp:
    """The shape to beat: the hemisphere or cap, or else two caps. At 0 and π it is the best."""
    shapes = {"hemisphere" if problem.area == HALF else "cap": hemisphere(problem)}
    if problem.setup is Setup.NON_ANTIPODAL:
        shapes["two caps"] = opposite_caps(problem)
    name = max(shapes, key=lambda name: shapes[name][1])
    lawns, value = shapes[name]
    return Sharp(Outline.of(lawns), value, name, Origin.FORMULA)


def _traced(problem: Problem, grid: Grid, lawns: Sequence[np.ndarray]) -> list[OutlineStart]:
    def loops(layers: np.ndarray) -> list[Loops]:
        return [trace(grid, lawn, problem.setup.is_antipodal) for lawn in layers]

    names = (f"runner-up {n}" if n else "grid lawn" for n in range(len(lawns)))
    return [
        OutlineStart(name, partial(loops, layers), Origin.GRID, rough=True)
        for name, layers in zip(names, lawns, strict=True)
    ]


def _winner(
    problem: Problem,
    traced: list[OutlineStart],
    offers: Sequence[Sharp],
    effort: str,
    team: Team,
    state: State,
) -> Sharp | None:
    rough, fine = PASSES[effort]
    formulas = list(formula_starts(problem, fine.loss))
    most = _FINISHED
    if is_straight(problem, effort):
        traced = []
        rough = fine = fine._replace(steps=0)
    if is_maze(problem):  # the first steps rank mazes, and the rest gain about as much for any
        rough = rough._replace(steps=rough.steps // 3)
        most = 1
    contest = Contest(problem, (rough, fine), team, state)
    contest.enter([*traced, *formulas], -math.inf, most)
    if traced and all(map(contest.failure, traced)):
        raise DegenerateOutline(contest.failure(traced[0]))
    least = contest.best_rough - _RIVAL * problem.jump.scale
    rivals = [OutlineStart.of(offer) for offer in offers if offer.probability > least]
    contest.enter(rivals, contest.best_rough, 1)
    if effort != "quick" and problem.setup is not Setup.ANTIPODAL and not is_maze(problem):
        _hop(problem, contest)
    if (leader := contest.leader) is None:
        return None
    return polished(problem, leader, contest.rough[leader.name].probability, effort, team)


def _hop(problem: Problem, contest: Contest) -> None:
    """Basin hopping. It finds rivals close by, which a grid and soft lawns cannot tell apart."""
    for wave in range(_WAVES):
        held = contest.leader
        if not held or edge_length(held.outline.lawns) > _LONGEST_HOPPED * problem.jump.radius:
            return
        jolt = partial(jolted, held.outline.lawns, problem)
        hops = [
            OutlineStart(f"hop {n + 1}", partial(jolt, height, n), held.origin, rough=True)
            for n, height in enumerate(_HEIGHTS, start=wave * len(_HEIGHTS))
        ]
        contest.enter(hops, contest.best_rough, 1)
        if (contest.leader or held).probability <= held.probability + ACCURACY:
            return
