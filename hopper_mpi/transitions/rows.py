"""Store transitions in a results file, and read them back as the rows of a table.

A transition is a change in the best shape of lawn (the region on which the grasshopper must land)
as the jump's angle θ grows. A survey looks for them in a gap between two neighbouring angles, for
one setup (set of rules) and area. Each survey leaves a record in the result at the gap's low end.
The record also holds the P, or chance of success, that its verdicts rest on, so it goes stale if a
better lawn is found later.

The transitions stage writes records, and the report, the API and the command line read them. Every
angle here is θ/π, and every P is an outline's, for jumps of exactly θ.

A `result` is what is known at one setup, area and angle, and an outline is its lawn on the
sphere itself. A crossing is where two families of shapes tie, and is bracketed to `WIDTH`.
`LEAD` is the least difference in P that is real. `stored_array(group, name, dtype kinds, axes)`
gives an empty array for a malformed entry.

`store/parts.py` calls the methods of the `Part` below, to merge and verify results. In `merged`,
`old` and `new` are two results at one point, and `so_far` is their combination, with the parts
that have been merged already.

A jump is the grasshopper's hop. A mix has several weighted angles, and a jitter is a random spread
of the angle.
"""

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

#: The fields of a `Transition` that are stored as text, in the order of the columns of "words".
_WORDS = ("kind", "before", "after")
#: A setup, an area and θ/π.
Place = tuple[str, float, float]
#: The best known P at each place.
Curve = dict[Place, float]


class Transition(NamedTuple):
    """One change of shape, bracketed between two angles."""

    setup: str
    #: A value of `Change`: "crossing", "continuous" or "unresolved".
    kind: str
    #: θ/π of the result just below the change.
    low: float
    #: θ/π of the result just above it.
    high: float
    #: The shape at `low`, in words.
    before: str
    #: The shape at `high`, in words.
    after: str
    area: float = HALF

    @property
    def sides(self) -> set[Place]:
        """The places of the results on its two sides."""
        return {(self.setup, self.area, self.low), (self.setup, self.area, self.high)}

    def overlaps(self, other: "Transition") -> bool:
        """Return whether the two have the same setup and area, and their brackets overlap."""
        is_alike = (self.setup, self.area) == (other.setup, other.area)
        return is_alike and other.low < self.high and self.low < other.high

    def mirrored(self) -> "Transition":
        """Return the same transition under θ → π − θ.

        With two lawns, a survey below π/2 thus serves the angles above it too.
        """
        low, high = round(1 - self.high, 9), round(1 - self.low, 9)
        return self._replace(low=low, high=high, before=self.after, after=self.before)


def named_record(record: Tree) -> Tree:
    """Return a group that holds the record under its digest, so that merging is a plain union."""
    contents = sorted((name, np.asarray(value).tolist()) for name, value in record.items())
    return {digest(repr(contents).encode()): record}


def gap_tree(rows: list[Transition], curve: dict[float, float]) -> Tree:
    """Return the record of one survey, as a group of arrays for the results file.

    `curve` holds the P on which the `rows` rest, by each of the gap's angles.
    """
    tree: Tree = {"curve": np.array(sorted(curve.items()))}
    if rows:
        tree["angles"] = np.array([(row.low, row.high) for row in rows])
        tree["words"] = np.array([[getattr(row, n).encode() for n in _WORDS] for row in rows])
    return named_record(tree)


class Record(NamedTuple):
    """One survey as it was stored: its transitions, and the P at each of its angles."""

    rows: list[Transition]
    curve: Curve

    @property
    def ends(self) -> tuple[Place, Place]:
        """The places of the two ends of the surveyed gap."""
        return min(self.curve), max(self.curve)

    def is_stale(self, now: Curve) -> bool:
        """Return whether the curve `now` has a clearly better P at one of this survey's angles."""
        return any(now.get(point, 0.0) > value + LEAD for point, value in self.curve.items())


def records_of(result: Result) -> Iterator[Record]:
    """Yield a result's surveys, except any that is malformed or was copied from π − θ."""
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
    """Return the best P at each place, among results of one exact angle and no imposed symmetry."""
    curve: Curve = {}
    for result in results:
        is_plain = not (result.mix or result.symmetry or result.jump.jitter)
        if result.sharp_probability is None or not is_plain:
            continue
        point = (str(result.setup), result.area, over_pi(result.theta))
        curve[point] = max(result.sharp_probability, curve.get(point, 0.0))
    return curve


def _recorded(results: Sequence[Result], curve: Curve) -> Iterator[Transition]:
    """Yield the rows of every survey that still agrees with `curve`.

    A stale survey gives one unresolved row for its whole gap, unless that gap has been surveyed
    again.
    """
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
    """Return the transitions whose two sides are among the results, by setup, area and angle.

    Where rows overlap, a located change is preferred to an unresolved one, and then the narrower.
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
    """Return the gaps between these results that no survey covers, as unresolved rows.

    The report's phase diagram uses these, so that such a gap does not look free of changes.
    """
    done = [record.ends for result in results for record in records_of(result)]
    return [
        Transition(low[0], Change.UNRESOLVED.value, low[2], high[2], "", "", low[1])
        for low, high in itertools.pairwise(sorted(curve_of(results)))
        if low[:2] == high[:2] and not any(a <= low and high <= b for a, b in done)
    ]


class TransitionsPart(Part):
    """How the records of surveys are merged between results, and checked by `verify`."""

    def merged(self, old: Result, new: Result, so_far: Result) -> Result:
        """Return `so_far` with the records of both results. Each is named for its contents."""
        records = stage_record(old, "transitions") | stage_record(new, "transitions")
        return with_stage_record(so_far, "transitions", records)

    def false_claims(self, result: Result) -> Iterator[str]:
        """Yield a message for each stored row that is malformed, or is too wide for a crossing."""
        for rows, curve in records_of(result):
            for row in rows:
                if row.kind not in list(Change) or not row.sides <= curve.keys():
                    yield f"Its transition at {row.low}pi is of no known kind, or has no sides."
                elif row.kind == Change.CROSSING and not 0 < row.high - row.low <= WIDTH + 1e-12:
                    yield f"Its crossing from {row.low}pi to {row.high}pi is over {WIDTH}pi wide."
