"""Sharpening one point: relax every start roughly, finish the best, and keep the winner."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, TypedDict, cast

import numpy as np

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import is_flat, leading_degree
from hopper_mpi.outlines.front import Front
from hopper_mpi.outlines.outline import ACCURACY, Loops, Outline, Sharp, arc_lengths, ends
from hopper_mpi.outlines.relax import relax
from hopper_mpi.outlines.score import TOLERANCE, sharp_probability
from hopper_mpi.outlines.starts import OutlineStart, formula_starts, hemisphere, two_caps
from hopper_mpi.outlines.trace import trace
from hopper_mpi.outlines.validity import check_outline
from hopper_mpi.support.team import State, Team


class Relaxation(NamedTuple):
    #: The P that polygons may lose against smooth curves.
    loss: float
    steps: int
    #: The error allowed in the P that ranks the outcomes.
    tolerance: float
    shake: bool = False


_PASSES = {
    "quick": (Relaxation(1e-5, 50, 2e-5), Relaxation(1e-6, 40, TOLERANCE, True)),
    "normal": (Relaxation(5e-6, 120, 1e-5), Relaxation(3e-7, 200, TOLERANCE, True)),
    "deep": (Relaxation(2e-6, 400, 3e-6), Relaxation(1e-7, 800, TOLERANCE, True)),
}
#: A winner, or a close second, has ripples if finishing gained so many rough losses. They use
#: whatever vertices they get, so it is relaxed once more: with this share of the loss, and for at
#: most so many steps.
_RIPPLED, _POLISHING_LOSS, _POLISHING_STEPS = 2, 1 / 3, 100
#: So many shapes are finished, if their rough P is within so many losses of the best.
_FINISHED, _MARGIN = 3, 8
#: An edge longer than so many jumps gets fewer steps, since each costs more.
_LONG = 1500
#: From this leading degree on, with a jump beyond so many radians, a step costs the square of a
#: labyrinth's length. Starts then run heats, and those that are so far behind drop out.
#: Only one is finished, since that gains about as much for any; and in half the steps, since the
#: rest gain under 5e-6, where seeds differ by 1e-4.
_MAZE, _LONG_JUMP, _BEHIND = 15, 1, 7e-5
#: Nearer to π than this, waves on the stripes gain under 2e-6, and parallels stay as they are.
STRAIGHT = {"quick": 0.04, "normal": 0.04, "deep": 0.02}


class SharpeningError(ArithmeticError):
    """No lawn of the grid gave a valid outline."""


class _Entry(TypedDict):
    """A relaxed outline, as a checkpoint holds it."""

    vertices: np.ndarray
    loops: np.ndarray
    probability: float


class _Failure(TypedDict):
    failure: str


def _entry(lawns: list[Loops], probability: float) -> _Entry:
    outline = Outline.of(lawns)
    return {"vertices": outline.vertices, "loops": outline.loops, "probability": probability}


def _lawns(entry: _Entry) -> list[Loops]:
    return Outline(entry["vertices"], entry["loops"]).lawns


def _length(lawns: list[Loops]) -> float:
    return float(arc_lengths(*ends(lawns[0])).sum())


def _finalists(entries: dict[str, _Entry], least: float, blur: float) -> list[str]:
    """The best entries above `least`, without those that repeat a better one's P and length."""
    chosen: dict[str, tuple[float, float]] = {}
    for name in sorted(entries, key=lambda name: (-entries[name]["probability"], name)):
        value, length = entries[name]["probability"], _length(_lawns(entries[name]))
        repeats = (p - value < blur and abs(length / own - 1) < 0.005 for p, own in chosen.values())
        if value >= least and not any(repeats):
            chosen[name] = (value, length)
    return list(chosen)[:_FINISHED]


def _improve(problem: Problem, start: OutlineStart, relaxation: Relaxation) -> _Entry | _Failure:
    """A valid outline and its P, or the reason why there is none."""
    setup, jump = problem.setup, problem.jump
    try:
        lawns = start.lawns()
        if steps := round(
            relaxation.steps * min(1, math.sqrt(_LONG * jump.radius / _length(lawns)))
        ):
            lawns = relax(lawns, problem, relaxation.loss, steps, start.rough, relaxation.shake)
        check_outline(lawns, setup.is_antipodal)
        return _entry(lawns, sharp_probability(lawns, problem, relaxation.tolerance))
    except Exception as error:  # one start is never worth a campaign
        return {"failure": str(error) or type(error).__name__}


def _traced(setup: Setup, grid: Grid, lawns: np.ndarray) -> list[Loops]:
    return [trace(grid, lawn, setup.is_antipodal) for lawn in lawns]


def _leaders(entries: dict[str, _Entry], margin: float) -> list[OutlineStart]:
    valid = {name: entry for name, entry in entries.items() if "failure" not in entry}
    top = max((entry["probability"] for entry in valid.values()), default=0.0)
    close = _finalists(valid, top - margin, margin / 20)
    return [OutlineStart(name, partial(_lawns, valid[name])) for name in close]


def _is_maze(problem: Problem) -> bool:
    return problem.jump.radius > _LONG_JUMP and (leading_degree(problem) or 0) >= _MAZE


def _polished(problem: Problem, sharp: Sharp, unfinished: float, effort: str) -> Sharp:
    """The same outline with more vertices, if that gains more than the error in P."""
    rough, fine = _PASSES[effort]
    is_rippled = sharp.probability - unfinished > _RIPPLED * rough.loss * problem.jump.scale
    if not is_rippled or effort == "quick" or _is_maze(problem):
        return sharp
    last = Relaxation(fine.loss * _POLISHING_LOSS, _POLISHING_STEPS, TOLERANCE)
    found = _relaxed(problem, sharp, last)
    least = sharp.probability + ACCURACY * problem.jump.scale
    return found if found and found.probability > least else sharp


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
    setup, jump = problem.setup, problem.jump
    team, state = team or Team(), state or {"rough": {}, "fine": {}}
    rough, fine = _PASSES[effort]
    north, plain = hemisphere(problem)
    best = Sharp(Outline.of(north), plain, "hemisphere")
    if jump.is_trivial and setup is Setup.NON_ANTIPODAL and jump.theta > 1:
        caps = Front.of(two_caps()[0], antipodal=False).halving().loops()
        return Sharp(Outline.of([caps]), 1.0, "two caps")
    if jump.is_trivial or is_flat(problem):
        return best

    formulas = list(formula_starts(problem, fine.loss))
    if is_straight(problem, effort):  # the formulas are then ranked as they will end
        lawns, formulas = [], formulas[:1]
        rough = fine = fine._replace(steps=0)
    names = ["grid lawn", *(f"runner-up {n}" for n in range(1, len(lawns)))]
    traced = [
        OutlineStart(name, partial(_traced, setup, grid, own), rough=True)
        for name, own in zip(names, lawns, strict=False)
    ]
    starts = [*traced, *formulas]
    starts += [
        OutlineStart(offer.origin, partial(getattr, offer.outline, "lawns"))
        for offer in offers
        if offer.is_start
    ]
    if _is_maze(problem):
        heat, fine = rough._replace(steps=rough.steps // 3), fine._replace(steps=fine.steps // 2)
        jobs = {start.name: partial(_improve, problem, start, heat) for start in starts}
        for _ in team.work_through(jobs, state.setdefault("heats", {})):
            team.pause(lambda: state, 0.0)
        if leaders := _leaders(state["heats"], _BEHIND * jump.scale):
            starts, traced = leaders, []
            rough = rough._replace(steps=rough.steps - heat.steps)
    jobs = {start.name: partial(_improve, problem, start, rough) for start in starts}
    for done in team.work_through(jobs, state["rough"]):
        team.pause(lambda: state, 0.6 * done)
    failures = [state["rough"][start.name].get("failure") for start in traced]
    if failures and all(failures):
        raise SharpeningError(failures[0])

    valid = {name: entry for name, entry in state["rough"].items() if "failure" not in entry}
    top = max([plain, *(entry["probability"] for entry in valid.values())])
    blur = rough.loss * jump.scale
    names = _finalists(valid, top - _MARGIN * blur, blur)[: 1 if _is_maze(problem) else None]
    finishing = {name: partial(_finish, problem, valid[name], fine) for name in names}
    for done in team.work_through(finishing, state["fine"]):
        team.pause(lambda: state, 0.6 + 0.4 * done)
    # The hemisphere's P is exact, so it yields only to a gain beyond the others' error.
    least = max(
        [plain + TOLERANCE, *(state["fine"][name]["probability"] - blur / 4 for name in names)]
    )
    close = [
        Sharp(Outline(one["vertices"], one["loops"]), one["probability"], name)
        for name in names
        if (one := state["fine"][name])["probability"] > least
    ]
    polish = [
        partial(_polished, problem, one, valid[one.origin]["probability"], effort) for one in close
    ]
    polished = team.collect({n: polish[n]() for n in team.mine(len(polish))})
    return max([best, *polished, *offers], key=lambda sharp: sharp.probability)


def _finish(problem: Problem, entry: _Entry, relaxation: Relaxation) -> _Entry:
    lawns = _lawns(entry)
    if not relaxation.steps:
        return entry
    better = _improve(problem, OutlineStart("", lambda: lawns), relaxation)
    if "failure" not in better and cast(_Entry, better)["probability"] > entry["probability"]:
        return cast(_Entry, better)
    return _entry(lawns, sharp_probability(lawns, problem))


def _relaxed(problem: Problem, sharp: Sharp, relaxation: Relaxation) -> Sharp | None:
    found = _improve(problem, OutlineStart(sharp.origin, lambda: sharp.outline.lawns), relaxation)
    if "failure" in found:
        return None
    entry = cast(_Entry, found)
    return Sharp(Outline(entry["vertices"], entry["loops"]), entry["probability"], sharp.origin)


def relaxed(problem: Problem, sharp: Sharp, effort: str, finely: bool) -> Sharp | None:
    """An outline from another angle, after the rough or the fine pass. None if it degenerates."""
    return _relaxed(problem, sharp, _PASSES[effort][finely])


def challenger(problem: Problem, offer: Sharp, held: Sharp, effort: str) -> Sharp | None:
    """An offer, relaxed and finished. None once it is clear that it only repeats or trails."""
    if not (rough := relaxed(problem, offer, effort, finely=False)):
        return None
    lead = (rough.probability - held.probability) / _PASSES[effort][0].loss / problem.jump.scale
    is_alike = abs(_length(rough.outline.lawns) / _length(held.outline.lawns) - 1) < 0.02
    if lead < (-0.05 if is_alike else -_MARGIN / 2):
        return None
    fine = relaxed(problem, rough, effort, finely=True)
    return fine and _polished(problem, fine, rough.probability, effort)
