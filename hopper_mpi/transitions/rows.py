"""Transitions in a results file. Each survey of a gap has a record in the result at its low end."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hopper_mpi.model.jump import over_pi
from hopper_mpi.model.setups import Setup
from hopper_mpi.store.result import Result, Tree, jump_of, named_record, subgroup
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
    return named_record(tree)


class Record(NamedTuple):
    rows: list[Transition]
    curve: Curve

    @property
    def ends(self) -> tuple[tuple[str, float], tuple[str, float]]:
        return min(self.curve), max(self.curve)

    def is_stale(self, now: Curve) -> bool:
        """Whether a better outline has since been stored at one of its angles."""
        return any(now.get(point, 0.0) > value + LEAD for point, value in self.curve.items())


def records_of(result: Result) -> Iterator[Record]:
    """Without any that is malformed, or is a copy of its mirror image's."""
    setup = str(result.setup)
    for tree in subgroup(subgroup(result.details, "stages"), "transitions").values():
        with contextlib.suppress(LookupError, TypeError, ValueError, AttributeError):
            curve = {(setup, float(angle)): float(value) for angle, value in tree["curve"]}
            pairs = zip(tree.get("angles", ()), tree.get("words", ()), strict=True)
            rows = [
                Transition(setup, kind.decode(), float(low), float(high), a.decode(), b.decode())
                for (low, high), (kind, a, b) in pairs
            ]
            if min(curve)[1] == over_pi(result.theta):
                yield Record(rows, curve)


def curve_of(results: Iterable[Result]) -> Curve:
    curve: Curve = {}
    for one in results:
        if one.sharp_probability is None or one.mix or one.symmetry or jump_of(one).has_jitter:
            continue
        point = (str(one.setup), over_pi(one.theta))
        curve[point] = max(one.sharp_probability, curve.get(point, 0.0))
    return curve


def _recorded(results: list[Result], curve: Curve) -> Iterator[Transition]:
    records = [record for result in results for record in records_of(result)]
    current = {record.ends for record in records if not record.is_stale(curve)}
    for record in records:
        if not record.is_stale(curve):
            yield from record.rows
        elif record.ends not in current:
            (setup, low), (_, high) = record.ends
            names = (record.rows[0].before, record.rows[-1].after) if record.rows else ("", "")
            yield Transition(setup, UNRESOLVED, low, high, *names)


def transitions_in(results: list[Result]) -> list[Transition]:
    """Those whose two sides are among the results.

    Where surveys overlap, a located change stands before an unresolved one, and then the narrower.
    """
    curve, kept = curve_of(results), list[Transition]()
    rows = (
        r
        for r in _recorded(results, curve)
        if {(r.setup, r.low), (r.setup, r.high)} <= curve.keys()
    )
    for row in sorted(rows, key=lambda row: (row.kind == UNRESOLVED, row.high - row.low, row)):
        if not any(o.setup == row.setup and o.low < row.high and row.low < o.high for o in kept):
            kept.append(row)
    return sorted(kept, key=lambda row: (list(Setup).index(Setup(row.setup)), row.low))


def unsurveyed(results: list[Result]) -> list[Transition]:
    """The gaps between these results in which no sweep has looked, as unresolved rows."""
    done = [record.ends for result in results for record in records_of(result)]
    return [
        Transition(low[0], UNRESOLVED, low[1], high[1], "", "")
        for low, high in itertools.pairwise(sorted(curve_of(results)))
        if low[0] == high[0] and not any(a <= low and high <= b for a, b in done)
    ]
