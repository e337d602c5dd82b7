"""Sharpening one point: relax every start roughly, finish the best, and keep the winner."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.areas import HALF, rescaled
from hopper_mpi.model.kernels import COSINE
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import is_flat
from hopper_mpi.outlines.outline import ACCURACY, Loops, Outline, Sharp, complement
from hopper_mpi.outlines.relaxing.hops import hop
from hopper_mpi.outlines.relaxing.passes import (
    MARGIN,
    PASSES,
    Entry,
    as_sharp,
    finish,
    improve,
    is_maze,
    lawns_of,
    length_of,
    polished,
    valid,
)
from hopper_mpi.outlines.relaxing.starts import (
    OutlineStart,
    exact_area,
    formula_starts,
    hemisphere,
    two_caps,
)
from hopper_mpi.outlines.scoring.score import TOLERANCE
from hopper_mpi.outlines.tracing.trace import trace
from hopper_mpi.support.team import State, Team

#: So many shapes are finished. Of a maze's only one is, since that gains about as much for any;
#: and in half the steps, since the rest gain under 5e-6, where seeds differ by 1e-4.
_FINISHED = 3
#: A maze's starts run heats, and those that are so far behind drop out.
_BEHIND = 7e-5
#: Beyond this many radians, even a formula's shape may have better rivals a hop away.
_LONG_JUMP = 0.5
#: Nearer to π than this, waves on the stripes gain under 2e-6, and parallels stay as they are.
STRAIGHT = {"quick": 0.04, "normal": 0.04, "deep": 0.02}


class SharpeningError(ArithmeticError):
    """No lawn of the grid gave a valid outline."""


def _finalists(entries: dict[str, Entry], least: float, blur: float) -> list[str]:
    """The best entries above `least`, without those that repeat a better one's P and length."""
    chosen: dict[str, tuple[float, float]] = {}
    for name in sorted(entries, key=lambda name: (-entries[name]["probability"], name)):
        value = entries[name]["probability"]
        length = length_of(lawns_of(entries[name]))
        repeats = (
            p - value < blur and abs(length / known - 1) < 0.005 for p, known in chosen.values()
        )
        if value >= least and not any(repeats):
            chosen[name] = (value, length)
    return list(chosen)[:_FINISHED]


def _traced(setup: Setup, grid: Grid, lawns: np.ndarray) -> list[Loops]:
    return [trace(grid, lawn, setup.is_antipodal) for lawn in lawns]


def _leaders(entries: dict[str, Entry], margin: float) -> list[OutlineStart]:
    top = max((entry["probability"] for entry in entries.values()), default=0.0)
    close = _finalists(entries, top - margin, margin / 20)
    return [OutlineStart(name, partial(lawns_of, entries[name])) for name in close]


def is_straight(problem: Problem, effort: str) -> bool:
    setup, jump = problem.setup, problem.jump
    return setup is Setup.ANTIPODAL and math.pi - jump.theta < STRAIGHT[effort] and not jump.is_mix


def sharpen(
    problem: Problem,
    grid: Grid,
    lawns: Sequence[np.ndarray],
    offers: Sequence[Sharp] = (),
    effort: str = "normal",
    team: Team | None = None,
    state: State | None = None,
) -> Sharp:
    """The best outline from these grid lawns, offered outlines and formulas.

    It is never below the hemisphere or an offer. A team gives the same outline as one process.
    """
    if problem.area > HALF:
        smaller = problem.smaller
        offers = [_complement(offer, problem, smaller) for offer in offers]
        found = sharpen(smaller, grid, [1 - lawn for lawn in lawns], offers, effort, team, state)
        return _complement(found, smaller, problem)
    return _best_outline(problem, grid, lawns, offers, effort, team or Team(), state or {})


def _complement(sharp: Sharp, problem: Problem, other: Problem) -> Sharp:
    outline = Outline.of(list(map(complement, sharp.outline.lawns)))
    value = rescaled(sharp.probability, problem.jump.total, problem.area, other.area)
    return replace(sharp, outline=outline, probability=value)


def _best_outline(
    problem: Problem,
    grid: Grid,
    lawns: Sequence[np.ndarray],
    offers: Sequence[Sharp],
    effort: str,
    team: Team,
    state: State,
) -> Sharp:
    problem = replace(problem, jump=replace(problem.jump, kernel=COSINE))  # outlines have no jitter
    setup, jump = problem.setup, problem.jump
    state = {"rough": {}, "fine": {}} | state
    rough, fine = PASSES[effort]
    north, plain = hemisphere(problem)
    best = Sharp(Outline.of(north), plain, "hemisphere" if problem.area == HALF else "cap")
    if jump.is_trivial and setup is Setup.NON_ANTIPODAL and jump.theta > 1:
        (caps,) = two_caps(problem.area, problem.symmetry or 0)
        return Sharp(Outline.of([exact_area(caps, problem.area)]), 1.0, "two caps")
    if jump.is_trivial or is_flat(problem):
        return best

    formulas = list(formula_starts(problem, fine.loss))
    if is_straight(problem, effort):  # the formulas are then ranked as they will end
        lawns = []
        formulas = formulas[:1]
        rough = fine = fine._replace(steps=0)
    names = ["grid lawn", *(f"runner-up {n}" for n in range(1, len(lawns)))]
    traced = [
        OutlineStart(name, partial(_traced, setup, grid, lawn), rough=True)
        for name, lawn in zip(names, lawns, strict=False)
    ]
    starts = [*traced, *formulas]
    starts += [
        OutlineStart(offer.origin, partial(getattr, offer.outline, "lawns"))
        for offer in offers
        if offer.is_start
    ]
    if is_maze(problem):
        heat, fine = rough._replace(steps=rough.steps // 3), fine._replace(steps=fine.steps // 2)
        jobs = {start.name: partial(improve, problem, start, heat) for start in starts}
        for _ in team.work_through(jobs, state.setdefault("heats", {})):
            team.pause(lambda: state, 0.0)
        if leaders := _leaders(valid(state["heats"]), _BEHIND * jump.scale):
            starts, traced = leaders, []
            rough = rough._replace(steps=rough.steps - heat.steps)
    jobs = {start.name: partial(improve, problem, start, rough) for start in starts}
    for done in team.work_through(jobs, state["rough"]):
        team.pause(lambda: state, 0.6 * done)
    failures = [state["rough"][start.name].get("failure") for start in traced]
    if failures and all(failures):
        raise SharpeningError(failures[0])

    found = valid(state["rough"])
    blur = rough.loss * jump.scale
    top = max([plain, *(entry["probability"] for entry in found.values())])
    names = _finalists(found, top - MARGIN * blur, blur)[: 1 if is_maze(problem) else None]
    finishing = {name: partial(finish, problem, found[name], fine) for name in names}
    for done in team.work_through(finishing, state["fine"]):
        team.pause(lambda: state, 0.6 + 0.3 * done)
    # The hemisphere's P is exact, so it yields only to a gain beyond the others' error.
    finished = [as_sharp(state["fine"][name], name) for name in names]
    least = max([plain + TOLERANCE, *(one.probability - blur / 4 for one in finished)])
    polish = [
        partial(polished, problem, one, found[one.origin]["probability"], effort)
        for one in finished
        if one.probability > least
    ]
    rivals = team.collect({n: polish[n]() for n in team.mine(len(polish))})
    best = max([best, *rivals, *offers], key=lambda sharp: sharp.probability)
    known = [found[start.name]["probability"] for start in formulas if start.name in found]
    is_rugged = jump.radius > _LONG_JUMP or top > max([plain, *known]) + 2 * blur
    if is_rugged and effort != "quick" and setup is not Setup.ANTIPODAL and not is_maze(problem):
        return _hopped(problem, best, effort, team, state)
    return best


def _hopped(problem: Problem, held: Sharp, effort: str, team: Team, state: State) -> Sharp:
    def pause() -> None:
        team.pause(lambda: state, 0.9)

    entry = hop(problem, held.outline.lawns, team, state.setdefault("hops", {}), pause)
    if not entry:
        return held
    fine = as_sharp(finish(problem, entry, PASSES[effort][1]), f"{held.origin}, shaken")
    fine = polished(problem, fine, entry["probability"], effort)
    return fine if fine.probability > held.probability + ACCURACY / 2 else held
