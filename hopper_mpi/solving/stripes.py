"""Run the ladders that look for stripes, and count the shapes that their replicas end in.

For jumps near π, the best known lawn has many narrow stripes. Annealing leaves them with defects,
where a stripe ends or forks, and replica exchange heals those. Stripes with no defects are "whole".
`solve.py` calls `run_ladders`, and docs/stripes.md has the method.

A replica is a soft lawn (colours between −1 and 1), held as a vector x of the M spherical-harmonic
coefficients of a `SoftSystem`. Its heights are the smooth function whose sign gives the lawn. A
ladder is a set of replicas at different temperatures T, made for one `count` of stripes of one
colour. It cools through the melting point, and each replica is then quenched to a minimum of its
energy.

Below, `key` is a key for random streams, and `team` is the MPI ranks with this part's checkpoint.

A lawn is the region on which the grasshopper must land. `ladders` is the plan: the `counts` of
stripes to try, and each ladder's `rungs` (temperatures) and Langevin `moves`.
`ladders.system(count)` builds the `SoftSystem`, on a finer mesh if `is_rescoring`, and
`forget_meshes` frees that memory. `team.pause` lets the team checkpoint or stop, and `once` runs
a step unless the checkpoint has its outcome. A step's span is its range of the progress, from 0
to 1.

A jump is the grasshopper's hop through a fixed angle.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hopper_mpi.model.shapes import Heights
from hopper_mpi.search.soft.langevin import SoftSystem
from hopper_mpi.search.stripes import QUENCHING_SHARE, StripeLadders, degree_of
from hopper_mpi.search.tempering.soft import MOVES_A_STEP, SoftLadder, melting_point
from hopper_mpi.support.streams import stream
from hopper_mpi.support.team import State, Team, Within, once


class Stripes(NamedTuple):
    """A shape that some replicas of one ladder ended in."""

    name: str
    #: The count of stripes that its ladder was made for.
    sought: int
    #: The coefficients of the replica with the lowest energy among those of this shape, shape (M,).
    x: np.ndarray
    #: The root of that replica's power in each spherical-harmonic degree.
    amplitudes: np.ndarray
    #: Its count of stripes, or 0 if it has defects.
    whole_stripes: int
    #: The number of replicas that ended in this shape.
    hits: int = 0


def count_defects(system: SoftSystem, x: np.ndarray, count: int) -> int:
    """Return the number of ends of stripes in the soft lawn `x`, less the two at the poles.

    `count` sets the expected width of a stripe: π / (ℓ + ½) radians, for the degree ℓ = 2 × count −
    1. A whole pattern of stripes has just those two, so 0 means whole. The heights are divided by
    |x| to give them an rms of 1.
    """
    from hopper_mpi.analysis.pattern import stripe_ends

    heights = system.heights(x)
    rms = float(np.linalg.norm(x))
    ends = stripe_ends(lambda points: heights(points)[0] / rms, math.pi / (degree_of(count) + 0.5))
    return max(len(ends) - 2, 0)


def _shapes(count: int, ends: list[State]) -> list[Stripes]:
    """Return the distinct shapes among a ladder's quenched replicas, from the lowest energy up.

    `ends` holds each replica as `_quench` returns it. Whole stripes of one count are one shape,
    since they differ only by gentle bends that relax away. Their count is (ℓ + 1) // 2, for their
    strongest degree ℓ. Each replica with defects is a shape of its own.
    """
    shapes: dict[int | str, Stripes] = {}
    for r, end in sorted(enumerate(ends), key=lambda pair: pair[1]["energy"]):
        name = f"ladder for {count} stripes, replica {r + 1}"
        whole = 0 if end["defects"] else (int(end["amplitudes"].argmax()) + 1) // 2
        first = shapes.get(whole or name, Stripes(name, count, end["x"], end["amplitudes"], whole))
        shapes[whole or name] = first._replace(hits=first.hits + 1)
    return list(shapes.values())


def _cool(ladders: StripeLadders, count: int, melting: float, key: int, team: Within) -> State:
    """Run the ladder for `count` stripes, and return its "report" and its replicas' final "lawns".

    `melting` is the melting point. It and the report's temperatures are given as M·T.
    """
    system = ladders.system(count)
    first = SoftLadder.first_state(ladders.rungs, ladders.moves, melting / system.size)
    ladder = SoftLadder(system, team, stream(key, count), team.state or first)
    for share in ladder.run():
        team.pause(ladder.snapshot, share)

    def defects_after_short_quench(x: np.ndarray) -> int:
        """Count defects after a quench that removes thermal noise, but is too short to heal any."""
        return count_defects(system, system.quenched(x, MOVES_A_STEP)[0], count)

    report = ladder.diagnostics() | {"stripes": count, "moves": ladder.steps * MOVES_A_STEP}
    report["temperatures"] = report["temperatures"] * system.size
    report["melting_point"] = melting
    report["defects"] = np.array(team.map(defects_after_short_quench, ladder.leaders))
    return {"report": report, "lawns": [x for x, _ in ladder.snapshot()["replicas"]]}


def _quench(ladders: StripeLadders, count: int, lawns: list[np.ndarray], team: Within) -> State:
    """Quench each of a ladder's `lawns`, and rescore it at higher resolution.

    Return "ends", which holds for each lawn its final "x", "energy", "amplitudes" and "defects".
    """
    system, rescorer = ladders.system(count), ladders.system(count, is_rescoring=True)

    def quench_replica(x: np.ndarray, _sub_team: Team) -> State:
        """Quench the replica `x` on the ladder's mesh, and then briefly on the finer one."""
        x, _ = system.quenched(x, math.ceil(QUENCHING_SHARE * ladders.moves))
        x, energy = rescorer.quenched(x, MOVES_A_STEP)
        description = {
            "amplitudes": rescorer.amplitudes(x),
            "defects": count_defects(system, x, count),
        }
        return {"x": x, "energy": energy} | description

    jobs = {f"replica {r}": partial(quench_replica, x) for r, x in enumerate(lawns)}
    for share in team.work_through(jobs, team.state):
        team.pause(lambda: team.state, share)
    return {"ends": [team.state[name] for name in jobs]}


def _search(ladders: StripeLadders, count: int, melting: float, key: int, team: Within) -> State:
    """Cool and quench the ladder for `count` stripes, and return its "shapes" and its "report".

    The shapes are the `ladders.finalists` of lowest energy, and any others that are whole.
    `melting` is the melting point, as M·T.
    """
    middle = 1 / (1 + QUENCHING_SHARE)
    cool = partial(_cool, ladders, count, melting, key)
    cooled = once(team, team.state, "cooling", (0, middle), cool)
    quench = partial(_quench, ladders, count, cooled["lawns"])
    ends = once(team, team.state, "quenching", (middle, 1), quench)["ends"]
    ranked = enumerate(_shapes(count, ends))
    kept = [shape for place, shape in ranked if place < ladders.finalists or shape.whole_stripes]
    return {
        "shapes": [shape._asdict() for shape in kept],
        "report": cooled["report"] | {"final_defects": np.array([end["defects"] for end in ends])},
    }


def run_ladders(ladders: StripeLadders, key: int, team: Within) -> State:
    """Estimate the melting point, and run the ladder for each count of stripes in turn.

    Return the "shapes" that they kept, as the dicts of `Stripes`, and each ladder's entry in
    "reports".
    """
    state = team.state
    if "melting_point" not in state:  # M·T there is nearly the same for any count
        system = ladders.system(ladders.counts[0])
        state["melting_point"] = system.size * melting_point(system, stream(key, "melting"), team)
    outcomes = []
    for n, count in enumerate(ladders.counts):
        span = (n / len(ladders.counts), (n + 1) / len(ladders.counts))
        job = partial(_search, ladders, count, state["melting_point"], key)
        outcomes.append(once(team, state, f"{count} stripes", span, job))
    ladders.forget_meshes()
    shapes = [shape for outcome in outcomes for shape in outcome["shapes"]]
    return {"shapes": shapes, "reports": [outcome["report"] for outcome in outcomes]}


def heights_of(ladders: StripeLadders, shapes: Sequence[Stripes]) -> dict[str, Heights]:
    """Return, by each shape's name, a function from unit vectors (n, 3) to its heights there.

    `solve.py` makes starts from these, for the lawn's boundary and for a search on a grid.
    """
    found = {
        shape.name: ladders.system(shape.sought, is_rescoring=True).heights(shape.x)
        for shape in shapes
    }
    ladders.forget_meshes()
    return found
