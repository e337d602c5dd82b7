"""The passes that relax one outline: a rough one, a fine one, and a last for ripples."""

import math
from typing import NamedTuple, TypedDict, cast

import numpy as np

from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import leading_degree
from hopper_mpi.outlines.checking.validity import check_valid_in
from hopper_mpi.outlines.outline import ACCURACY, Loops, Outline, Sharp, arc_lengths, ends
from hopper_mpi.outlines.relaxing.relax import relax
from hopper_mpi.outlines.relaxing.starts import OutlineStart
from hopper_mpi.outlines.relaxing.symmetry import with_symmetry
from hopper_mpi.outlines.scoring.score import TOLERANCE, sharp_probability
from hopper_mpi.support.team import State


class Relaxation(NamedTuple):
    #: The P that polygons may lose against smooth curves.
    loss: float
    steps: int
    #: The error allowed in the P that ranks the outcomes.
    tolerance: float
    shake: bool = False


PASSES = {
    "quick": (Relaxation(1e-5, 50, 2e-5), Relaxation(1e-6, 40, TOLERANCE, True)),
    "normal": (Relaxation(5e-6, 120, 1e-5), Relaxation(3e-7, 200, TOLERANCE, True)),
    "deep": (Relaxation(2e-6, 400, 3e-6), Relaxation(1e-7, 800, TOLERANCE, True)),
}
#: An outline has ripples if finishing gained over _RIPPLED times the rough pass's loss. Ripples use
#: whatever vertices they get, so it is relaxed once more, with this share of the fine pass's loss.
_RIPPLED, _POLISHING_LOSS, _POLISHING_STEPS = 2, 1 / 3, 100
#: A rough outline may still win if its P is within so many losses of the best.
MARGIN = 8
#: An edge longer than so many jumps gets fewer steps, since each costs more.
_LONG = 1500
#: A maze is a pattern of at least this degree, with a jump of over so many radians. The jump's
#: circle crosses all of it, so a step costs the square of its length.
_MAZE, _LONG_JUMP = 15, 1


class Entry(TypedDict):
    """A relaxed outline, as a checkpoint holds it."""

    vertices: np.ndarray
    loops: np.ndarray
    probability: float


class Failure(TypedDict):
    failure: str


def _entry(lawns: list[Loops], probability: float) -> Entry:
    outline = Outline.of(lawns)
    return {"vertices": outline.vertices, "loops": outline.loops, "probability": probability}


def lawns_of(entry: Entry) -> list[Loops]:
    return Outline(entry["vertices"], entry["loops"]).lawns


def length_of(lawns: list[Loops]) -> float:
    return float(arc_lengths(*ends(lawns[0])).sum())


def valid(entries: State) -> dict[str, Entry]:
    return {name: entry for name, entry in entries.items() if "failure" not in entry}


def as_sharp(entry: Entry, origin: str) -> Sharp:
    return Sharp(Outline(entry["vertices"], entry["loops"]), entry["probability"], origin)


def improve(problem: Problem, start: OutlineStart, relaxation: Relaxation) -> Entry | Failure:
    """A valid outline and its P, or the reason why there is none."""
    try:
        lawns = start.lawns()
        share = min(1, math.sqrt(_LONG * problem.jump.radius / length_of(lawns)))
        if steps := round(relaxation.steps * share):
            lawns = relax(lawns, problem, relaxation.loss, steps, start.rough, relaxation.shake)
        else:
            lawns = [with_symmetry(loops, problem) for loops in lawns]
        check_valid_in(problem, lawns)
        return _entry(lawns, sharp_probability(lawns, problem, relaxation.tolerance))
    except Exception as error:  # one start is never worth a campaign
        return {"failure": str(error) or type(error).__name__}


def is_maze(problem: Problem) -> bool:
    return problem.jump.radius > _LONG_JUMP and (leading_degree(problem) or 0) >= _MAZE


def polished(problem: Problem, sharp: Sharp, unfinished: float, effort: str) -> Sharp:
    """The same outline with more vertices, if that gains more than the error in P."""
    rough, fine = PASSES[effort]
    is_rippled = sharp.probability - unfinished > _RIPPLED * rough.loss * problem.jump.scale
    if not is_rippled or effort == "quick" or is_maze(problem):
        return sharp
    last = Relaxation(fine.loss * _POLISHING_LOSS, _POLISHING_STEPS, TOLERANCE)
    found = _relaxed(problem, sharp, last)
    least = sharp.probability + ACCURACY * problem.jump.scale
    return found if found and found.probability > least else sharp


def finish(problem: Problem, entry: Entry, relaxation: Relaxation) -> Entry:
    lawns = lawns_of(entry)
    if not relaxation.steps:
        return entry
    better = improve(problem, OutlineStart("", lambda: lawns), relaxation)
    if "failure" not in better and cast(Entry, better)["probability"] > entry["probability"]:
        return cast(Entry, better)
    return _entry(lawns, sharp_probability(lawns, problem))


def _relaxed(problem: Problem, sharp: Sharp, relaxation: Relaxation) -> Sharp | None:
    found = improve(problem, OutlineStart(sharp.origin, lambda: sharp.outline.lawns), relaxation)
    if "failure" in found:
        return None
    return as_sharp(cast(Entry, found), sharp.origin)


def relaxed(problem: Problem, sharp: Sharp, effort: str, finely: bool) -> Sharp | None:
    """An outline from another angle, after the rough or the fine pass. None if it degenerates."""
    return _relaxed(problem, sharp, PASSES[effort][finely])
