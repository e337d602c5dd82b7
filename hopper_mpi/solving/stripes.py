"""Running the ladders that look for stripes, and counting the shapes that their replicas end in."""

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
    #: The harmonics of the replica with the lowest energy: see `SoftSystem`.
    x: np.ndarray
    amplitudes: np.ndarray
    #: Its count of stripes, or 0 if it has defects.
    whole_stripes: int
    hits: int = 0


def count_defects(system: SoftSystem, x: np.ndarray, count: int) -> int:
    """The ends of stripes, apart from the two at the poles."""
    from hopper_mpi.analysis.pattern import stripe_ends

    heights = system.heights(x)
    rms = float(np.linalg.norm(x))
    ends = stripe_ends(lambda points: heights(points)[0] / rms, math.pi / (degree_of(count) + 0.5))
    return max(len(ends) - 2, 0)


def _shapes(count: int, ends: list[State]) -> list[Stripes]:
    """The distinct shapes among the quenched replicas, from the lowest energy up.

    Whole stripes of one count are one shape. They differ only by slow bends, which relax away.
    """
    shapes: dict[int | str, Stripes] = {}
    for r, end in sorted(enumerate(ends), key=lambda pair: pair[1]["energy"]):
        name = f"ladder for {count} stripes, replica {r + 1}"
        whole = 0 if end["defects"] else (int(end["amplitudes"].argmax()) + 1) // 2
        first = shapes.get(whole or name, Stripes(name, count, end["x"], end["amplitudes"], whole))
        shapes[whole or name] = first._replace(hits=first.hits + 1)
    return list(shapes.values())


def _cool(ladders: StripeLadders, count: int, melting: float, key: int, team: Within) -> State:
    """Run one ladder. `melting` and the report's temperatures are given as M·T."""
    system = ladders.system(count)
    first = SoftLadder.first_state(ladders.rungs, ladders.moves, melting / system.size)
    ladder = SoftLadder(system, team, stream(key, count), team.state or first)
    for share in ladder.run():
        team.pause(ladder.snapshot, share)

    def defects_under_noise(x: np.ndarray) -> int:
        """A quench this short takes off the thermal noise, and moves no defect far."""
        return count_defects(system, system.quenched(x, MOVES_A_STEP)[0], count)

    report = ladder.diagnostics() | {"stripes": count, "moves": ladder.steps * MOVES_A_STEP}
    report["temperatures"] = report["temperatures"] * system.size
    report["melting_point"] = melting
    report["defects"] = np.array(team.map(defects_under_noise, ladder.leaders))
    return {"report": report, "lawns": [x for x, _ in ladder.snapshot()["replicas"]]}


def _quench(ladders: StripeLadders, count: int, lawns: list[np.ndarray], team: Within) -> State:
    """Bring each of a ladder's lawns to rest, and judge it."""
    system, rescorer = ladders.system(count), ladders.system(count, is_rescoring=True)

    def at_rest(x: np.ndarray, _crew: Team) -> State:
        x, _ = system.quenched(x, math.ceil(QUENCHING_SHARE * ladders.moves))
        x, energy = rescorer.quenched(x, MOVES_A_STEP)
        looks = {"amplitudes": rescorer.amplitudes(x), "defects": count_defects(system, x, count)}
        return {"x": x, "energy": energy} | looks

    jobs = {f"replica {r}": partial(at_rest, x) for r, x in enumerate(lawns)}
    for share in team.work_through(jobs, team.state):
        team.pause(lambda: team.state, share)
    return {"ends": [team.state[name] for name in jobs]}


def _search(ladders: StripeLadders, count: int, melting: float, key: int, team: Within) -> State:
    """One ladder's best `shapes`, with any others that are whole; and its `report`."""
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
    """The finalists among the `shapes` that they end in, as dictionaries; and their `reports`."""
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
    """By name, a function that gives each shape's heights at any points."""
    found = {
        shape.name: ladders.system(shape.sought, is_rescoring=True).heights(shape.x)
        for shape in shapes
    }
    ladders.forget_meshes()
    return found
