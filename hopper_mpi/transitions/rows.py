"""Transitions in a results file. Each gap of a job has its record in the result at its low end."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hopper_mpi.model.jump import over_pi
from hopper_mpi.model.setups import Setup
from hopper_mpi.store.result import Result, Tree, subgroup
from hopper_mpi.transitions.locate import CONTINUOUS, CROSSING, UNRESOLVED
from hopper_mpi.transitions.shapes import LEAD

KINDS = (CROSSING, CONTINUOUS, UNRESOLVED)
_WORDS = ("kind", "before", "after")
#: The sharp P by setup and θ/π.
Curve = dict[tuple[str, float], float]


class Transition(NamedTuple):
    setup: str
    kind: str
    #: θ/π on either side.
    low: float
    high: float
    before: str
    after: str

    def mirrored(self) -> "Transition":
        low, high = round(1 - self.high, 9), round(1 - self.low, 9)
        return self._replace(low=low, high=high, before=self.after, after=self.before)


def gap_tree(rows: list[Transition], curve: dict[float, float]) -> Tree:
    """`curve` holds the sharp P on which the rows rest, at each of the gap's angles."""
    tree: Tree = {"curve": np.array(sorted(curve.items()))}
    if rows:
        tree["angles"] = np.array([(row.low, row.high) for row in rows])
        tree["words"] = np.array([[getattr(row, n).encode() for n in _WORDS] for row in rows])
    return tree


def record_of(result: Result) -> tuple[list[Transition], Curve] | None:
    """None if it has none, or a malformed one, or a copy of its mirror image's."""
    tree, setup = subgroup(subgroup(result.details, "stages"), "transitions"), str(result.setup)
    try:
        curve = {(setup, float(angle)): float(value) for angle, value in tree["curve"]}
        pairs = zip(tree.get("angles", ()), tree.get("words", ()), strict=True)
        rows = [
            Transition(setup, kind.decode(), float(low), float(high), a.decode(), b.decode())
            for (low, high), (kind, a, b) in pairs
        ]
        return (rows, curve) if min(curve)[1] == over_pi(result.theta) else None
    except (KeyError, TypeError, ValueError, AttributeError):
        return None


def is_stale(then: Curve, now: Curve) -> bool:
    """Whether a better outline has since been stored at one of a gap's angles."""
    return any(now.get(point, 0.0) > value + LEAD for point, value in then.items())


def curve_of(results: Iterable[Result]) -> Curve:
    single = (one for one in results if not one.mix and one.sharp_probability is not None)
    ranked = sorted(single, key=lambda one: one.sharp_probability or 0)
    return {(str(one.setup), over_pi(one.theta)): one.sharp_probability or 0 for one in ranked}


def _recorded(results: list[Result], curve: Curve) -> Iterator[Transition]:
    for rows, then in filter(None, map(record_of, results)):
        if is_stale(then, curve):
            (setup, low), (_, high) = min(then), max(then)
            names = (rows[0].before, rows[-1].after) if rows else ("", "")
            rows = [Transition(setup, UNRESOLVED, low, high, *names)]
        yield from (r for r in rows if {(r.setup, r.low), (r.setup, r.high)} <= curve.keys())


def transitions_in(results: list[Result]) -> list[Transition]:
    """Those whose two sides are among the results. Where jobs overlap, the narrower row stands."""
    kept: list[Transition] = []
    for row in sorted(_recorded(results, curve_of(results)), key=lambda row: row.high - row.low):
        if not any(o.setup == row.setup and o.low < row.high and row.low < o.high for o in kept):
            kept.append(row)
    return sorted(kept, key=lambda row: (list(Setup).index(Setup(row.setup)), row.low))


def unsurveyed(results: list[Result]) -> list[Transition]:
    """The gaps between these results in which no sweep has looked, as unresolved rows."""
    done = [(min(curve), max(curve)) for _, curve in filter(None, map(record_of, results))]
    return [
        Transition(low[0], UNRESOLVED, low[1], high[1], "", "")
        for low, high in itertools.pairwise(sorted(curve_of(results)))
        if low[0] == high[0] and not any(a <= low and high <= b for a, b in done)
    ]
