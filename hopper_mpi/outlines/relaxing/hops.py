"""Basin hopping: an outline is shaken hard and relaxed again, until it keeps coming back.

Two lawns, and one that need not be antipodal, have rivals close by that a grid cannot tell apart.
"""

import math
from collections.abc import Callable
from functools import partial
from statistics import median

from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import leading_degree
from hopper_mpi.outlines.outline import Loops
from hopper_mpi.outlines.relaxing.passes import Entry, Relaxation, improve, lawns_of, valid
from hopper_mpi.outlines.relaxing.relax import jolted
from hopper_mpi.outlines.relaxing.starts import OutlineStart
from hopper_mpi.support.team import State, Team

#: The heights of one wave's hops, as shares of the finest feature.
_HEIGHTS = (0.2, 0.3, 0.4, 0.5)
_HOP = Relaxation(2e-6, 150, 3e-6)
#: Hopping ends after a wave with no gain, once so many hops have come back to the best outline, or
#: if most end so far below it.
_RETURNS, _FAR = 3, 5e-5
#: The most waves, and how closely P agrees on a return: for cogs on one edge, and otherwise.
_COGS, _OTHERS = (12, 2e-6), (3, 1e-5)


def hop(
    problem: Problem, lawns: list[Loops], team: Team, done: State, pause: Callable[[], None]
) -> Entry | None:
    """A better outline, still to be finished, or None. `done` keeps each hop's outcome."""
    waves, blur = _COGS if leading_degree(problem) == 1 else _OTHERS
    scale, record = problem.jump.scale, -math.inf
    jobs = {"unshaken": partial(improve, problem, OutlineStart("", lambda: lawns), _HOP)}
    for wave in range(waves + 1):
        for _ in team.work_through(jobs, done):
            pause()
        if "unshaken" not in (found := valid({name: done[name] for name in jobs})):
            return None
        best = max(found.values(), key=lambda entry: entry["probability"])
        falls = [(best["probability"] - one["probability"]) / scale for one in found.values()]
        is_settled = sum(fall < blur for fall in falls) > _RETURNS or median(falls) > _FAR
        if is_settled and best["probability"] < record + blur * scale:
            break
        record = best["probability"]
        for n, height in enumerate(_HEIGHTS, wave * len(_HEIGHTS)):
            shaken = partial(jolted, lawns_of(best), problem, height, n)
            jobs[f"hop {n + 1}"] = partial(improve, problem, OutlineStart("", shaken, True), _HOP)
    return best if falls[0] > blur / 2 else None
