"""Transitions in a results file. Each survey of a gap has a record in the result at its low end."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hopper_mpi.model.areas import HALF
from hopper_mpi.model.jump import over_pi
from hopper_mpi.model.problem import Setup
from hopper_mpi.results.result import (
    Part,
    Result,
    Tree,
    digest,
    stage_record,
    stored_array,
    with_stage_record,
)
from hopper_mpi.transitions.locate import LEAD, WIDTH, Change

_WORDS = ("kind", "before", "after")
#: A setup, an area and θ/π.
Place = tuple[str, float, float]
#: The sharp P.
Curve = dict[Place, float]


class Transition(NamedTuple):
    setup: str
    kind: str
    #: θ/π on either side.
    low: float
    high: float
    before: str
    after: str
    area: float = HALF

    @property
    def sides(self) -> set[Place]:
        return {(self.setup, self.area, self.low), (self.setup, self.area, self.high)}

    def overlaps(self, other: "Transition") -> bool:
        is_alike = (self.setup, self.area) == (other.setup, other.area)
        return is_alike and other.low < self.high and self.low < other.high

    def mirrored(self) -> "Transition":
        low, high = round(1 - self.high, 9), round(1 - self.low, 9)
        return self._replace(low=low, high=high, before=self.after, after=self.before)


def named_record(record: Tree) -> Tree:
    """A group that holds the record under a digest of it, so that merging is a plain union."""
    contents = sorted((name, np.asarray(value).tolist()) for name, value in record.items())
    return {digest(repr(contents).encode()): record}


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
    def ends(self) -> tuple[Place, Place]:
        return min(self.curve), max(self.curve)

    def is_stale(self, now: Curve) -> bool:
        """Whether a better outline has since been stored at one of its angles."""
        return any(now.get(point, 0.0) > value + LEAD for point, value in self.curve.items())


def records_of(result: Result) -> Iterator[Record]:
    """A result's surveys, without any that is malformed or is a copy of its mirror image's."""
    setup = str(result.setup)
    for tree in stage_record(result, "transitions").values():
        points = stored_array(tree, "curve", "f", 2)
        angles = stored_array(tree, "angles", "f", 2)
        words = stored_array(tree, "words", "S", 2)
        has_rows = angles.shape[1] == 2 and words.shape == (len(angles), len(_WORDS))
        if not (
            len(points) and points.shape[1] == 2 and (has_rows or len(angles) == len(words) == 0)
        ):
            continue
        curve = {(setup, result.area, angle): value for angle, value in points.tolist()}
        rows = []
        for (low, high), texts in zip(angles.tolist(), words, strict=True):
            kind, before, after = (text.decode(errors="replace") for text in texts)
            rows.append(Transition(setup, kind, low, high, before, after, result.area))
        if min(curve)[2] == over_pi(result.theta):
            yield Record(rows, curve)


def curve_of(results: Iterable[Result]) -> Curve:
    curve: Curve = {}
    for result in results:
        is_plain = not (result.mix or result.symmetry or result.jump.jitter)
        if result.sharp_probability is None or not is_plain:
            continue
        point = (str(result.setup), result.area, over_pi(result.theta))
        curve[point] = max(result.sharp_probability, curve.get(point, 0.0))
    return curve


def _recorded(results: Sequence[Result], curve: Curve) -> Iterator[Transition]:
    records = [record for result in results for record in records_of(result)]
    current = {record.ends for record in records if not record.is_stale(curve)}
    for record in records:
        if not record.is_stale(curve):
            yield from record.rows
        elif record.ends not in current:
            (setup, area, low), (_, _, high) = record.ends
            names = (record.rows[0].before, record.rows[-1].after) if record.rows else ("", "")
            yield Transition(setup, Change.UNRESOLVED.value, low, high, names[0], names[1], area)


def transitions_in(results: Sequence[Result]) -> list[Transition]:
    """The transitions whose two sides are among the results.

    Where surveys overlap, a located change stands before an unresolved one, and then the narrower.
    """
    curve = curve_of(results)
    kept = list[Transition]()
    rows = (row for row in _recorded(results, curve) if row.sides <= curve.keys())
    for row in sorted(
        rows, key=lambda row: (row.kind == Change.UNRESOLVED, row.high - row.low, row)
    ):
        if not any(map(row.overlaps, kept)):
            kept.append(row)
    return sorted(kept, key=lambda row: (list(Setup).index(Setup(row.setup)), row.area, row.low))


def unsurveyed(results: Sequence[Result]) -> list[Transition]:
    """The gaps between these results in which no sweep has looked, as unresolved rows."""
    done = [record.ends for result in results for record in records_of(result)]
    return [
        Transition(low[0], Change.UNRESOLVED.value, low[2], high[2], "", "", low[1])
        for low, high in itertools.pairwise(sorted(curve_of(results)))
        if low[:2] == high[:2] and not any(a <= low and high <= b for a, b in done)
    ]


class TransitionsPart(Part):
    def merged(self, old: Result, new: Result, so_far: Result) -> Result:
        """Records are named for their contents, so none replaces another."""
        records = stage_record(old, "transitions") | stage_record(new, "transitions")
        return with_stage_record(so_far, "transitions", records)

    def false_claims(self, result: Result) -> Iterator[str]:
        for rows, curve in records_of(result):
            for row in rows:
                if row.kind not in list(Change) or not row.sides <= curve.keys():
                    yield f"Its transition at {row.low}pi is of no known kind, or has no sides."
                elif row.kind == Change.CROSSING and not 0 < row.high - row.low <= WIDTH + 1e-12:
                    yield f"Its crossing from {row.low}pi to {row.high}pi is over {WIDTH}pi wide."
