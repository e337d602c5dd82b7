"""Find every change in the best shape of lawn between two jump angles.

A lawn is the region of the unit sphere on which the grasshopper starts and must land, and P is the
chance that a jump of angle θ does land on it. The best P is the upper envelope of many branches,
one for each family of shapes. To follow a shape is to relax it (optimise it locally) at another
angle. A gap is the range between two neighbouring angles whose best shapes are known. Every angle
here is θ/π.

The shapes at a gap's ends are one family if each relaxes into the other. Otherwise both are
followed to trial angles, until the angle at which they tie is bracketed. A fresh search there may
find a third shape. `stages/transitions.py` runs a `Survey` of each gap, and a `ShapeSolver` does
the relaxing and searching.

Cogs are the teeth on the edge of a nearly hemispherical lawn. Labyrinths are the fine patterns that
win near θ = π/2, and they differ from seed to seed.

A shape is plain if it scores no more than the hemisphere. Amplitudes that differ by less than
`ALIKE` describe the same shape. `DegenerateOutline` is raised when an outline collapses as it is
relaxed. An outline is a lawn given by the polygon of its edge. A search is a try at the best lawn
that starts from no known shape.
"""

import itertools
import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

import numpy as np

from hopper_mpi.analysis.regimes import Regime, ShapeKind
from hopper_mpi.model.likeness import ALIKE, distance
from hopper_mpi.outlines.outline import ACCURACY, DegenerateOutline, ScoredOutline

#: The widest final bracket on a crossing of two branches, in θ/π.
WIDTH = 1e-4
#: The widest final bracket on a shape's fading into the hemisphere, in θ/π. It is wider, since the
#: two P meet gradually.
_FADING = 1.5e-3
#: A gap between two families that is wider than this, in θ/π, is first split by a search in its
#: middle.
_WIDE = 0.035
#: A gap can be crowded only if it lies within this of 0 or π, in θ/π.
_SMALL = 0.1
#: Such a gap is crowded, and is left unresolved, if the count of cogs that fit changes by more than
#: this across it.
_CROWD = 2
#: A gap across π/2 is first split this far to each side, in θ/π, which is well inside the
#: labyrinths.
_LABYRINTHS = 0.02
#: One family changes by less than this `Shape.distance` across a gap.
_JUMP = 0.15
#: Once this many leads are known, the bracket is halved instead, as the secant is converging
#: slowly.
_SECANTS = 8
#: The least difference in P that is real: the sum of the errors of two outlines' P.
LEAD = 2 * ACCURACY
#: Two relaxations of one shape may differ by up to this in P.
_LOOSE = 3e-5


class Change(StrEnum):
    """How one shape gives way to the next. Each value is the text that results files hold."""

    CROSSING = "crossing"
    CONTINUOUS = "continuous"
    UNRESOLVED = "unresolved"


@dataclass(frozen=True, eq=False)
class Shape:
    """A lawn at one angle, with what is needed to compare it with others."""

    #: θ/π.
    angle: float
    #: Its outline (the polygon of its edge), with the P for jumps of exactly θ.
    sharp: ScoredOutline
    #: Its regime, such as cogwheels, with its counts of cogs or stripes.
    kind: ShapeKind
    #: The root of the power in each degree of spherical harmonics, which no rotation changes.
    amplitudes: np.ndarray
    #: Whether it scores no more than the hemisphere.
    is_plain: bool = False

    @property
    def probability(self) -> float:
        """The outline's P at this shape's angle."""
        return self.sharp.probability

    def distance(self, other: "Shape") -> float:
        """Return the largest difference in amplitudes, plus 1 if the counts of cogs differ.

        Two plain shapes are at 0, and a plain shape is infinitely far from any other.
        """
        if self.is_plain or other.is_plain:
            return 0.0 if self.is_plain == other.is_plain else math.inf
        # Low cogs hardly show in a spectrum, but their number cannot change gradually.
        cogs, other_cogs = self.kind.cogs, other.kind.cogs
        is_recounted = cogs > 0 and other_cogs > 0 and cogs != other_cogs
        return distance(self.amplitudes, other.amplitudes) + (1 if is_recounted else 0)

    def resembles(self, other: "Shape") -> bool:
        """Return whether the two are the same shape, up to rotation and whatever their P."""
        return self.distance(other) < ALIKE

    def repeats(self, other: "Shape") -> bool:
        """Return whether `other`, at the same angle, has this shape and nearly this P."""
        return self.resembles(other) and abs(self.probability - other.probability) < _LOOSE


class OutOfWork(Exception):
    """The limit on the work has been reached."""


class ShapeSolver(Protocol):
    """What a survey needs done. `shape_solver.py` has the real one."""

    #: Whether no shape can be followed across π/2.
    is_divided: bool

    def check_work(self) -> None:
        """Raise OutOfWork if there is none left for a search."""

    def follow(self, moves: list[tuple[Shape, float]], finely: bool) -> list[Shape]:
        """Return each (shape, angle) of `moves` relaxed at that angle.

        It gets the rough pass, or with `finely` the fine pass, which has more vertices.
        """

    def search(self, angle: float) -> Shape:
        """Return the best shape that a fresh search finds at this angle."""


def _is_crowded(low: float, high: float) -> bool:
    """Return whether the gap from `low` to `high` holds too many changes to be worth resolving.

    At a distance δ from 0 or π, about 2π/δ cogs fit, and each count is a family of its own.
    """
    near, far = sorted(min(angle, 1 - angle) for angle in (low, high))
    is_one_side = (low - 0.5) * (high - 0.5) > 0
    return near == 0 or (is_one_side and far < _SMALL + 1e-9 and 2 / near - 2 / far > _CROWD)


def _trial(low: float, high: float, leads: list[tuple[float, float]]) -> float:
    """Return the next angle to try, strictly inside the bracket from `low` to `high`.

    `leads` holds (angle, P of the low end's shape − P of the high end's), oldest first. The trial
    is near the root of the secant through the last two, shifted toward the middle so that the
    further end of the bracket moves in. With no usable secant, it is the middle.

    The shift is 0.4 `WIDTH`, so that trials on both sides of a good root leave a bracket
    narrower than `WIDTH`. A trial stays `WIDTH` / 10 from each end, so that the bracket always
    shrinks.
    """
    angle = (low + high) / 2
    if 2 <= len(leads) < _SECANTS and leads[-1][1] != leads[-2][1]:
        (a, at_a), (b, at_b) = leads[-2:]
        if low < (root := b - at_b * (b - a) / (at_b - at_a)) < high:
            angle = root + math.copysign(0.4 * WIDTH, angle - root)
    return round(min(max(angle, low + WIDTH / 10), high - WIDTH / 10), 6)


class Survey:
    """The search for all changes of shape between the shapes `low` and `high`.

    `shapes` holds, by angle, the shapes that are to be stored. `changes` holds the verdict on each
    settled gap, by the angle of its low end. None there means that nothing changes.
    """

    def __init__(self, low: Shape, high: Shape, shape_solver: ShapeSolver) -> None:
        """Start with the one gap between `low` and `high`, which has no verdict yet."""
        self.shape_solver = shape_solver
        self.shapes = {low.angle: low, high.angle: high}
        self.changes: dict[float, Change | None] = {}

    @property
    def gaps(self) -> list[tuple[Shape, Shape]]:
        """The pairs of shapes at neighbouring angles, in rising order."""
        return list(itertools.pairwise(self.shapes[angle] for angle in sorted(self.shapes)))

    def run(self) -> list[tuple[Change, Shape, Shape]]:
        """Settle every gap, and return each change with the shapes on its two sides."""
        while gap := next((gap for gap in self.gaps if gap[0].angle not in self.changes), None):
            try:
                self._settle(*gap)
            except (OutOfWork, DegenerateOutline):
                self.changes[gap[0].angle] = Change.UNRESOLVED
        changes = ((self.changes[low.angle], low, high) for low, high in self.gaps)
        return [(change, low, high) for change, low, high in changes if change]

    def _keep(self, shape: Shape) -> None:
        """Store a shape at its angle, and discard the verdicts on the gaps on both sides of it."""
        self.shapes[shape.angle] = shape
        below = max((angle for angle in self.shapes if angle < shape.angle), default=shape.angle)
        for angle in (below, shape.angle):
            self.changes.pop(angle, None)

    def _settle(self, low: Shape, high: Shape) -> None:
        """Give one gap a verdict, or store a new or better shape so that `run` looks again.

        Raises OutOfWork if the gap is to be left unresolved.

        `up` is the shape `low` followed to the high angle, and `down` is the reverse. If no shape
        can be followed across π/2 (`is_divided`), a gap that spans it is first split by a search.
        Two labyrinths count as no change, since their differences are a matter of the seed. The
        cheap rough pass is tried before the fine one.
        """
        shape_solver = self.shape_solver
        moves = [(low, high.angle), (high, low.angle)]
        if low.kind.regime is high.kind.regime is Regime.LABYRINTH:
            self.changes[low.angle] = None
            return
        if _is_crowded(low.angle, high.angle):
            raise OutOfWork
        if shape_solver.is_divided and low.angle < 0.5 < high.angle:
            edges = (0.5 - _LABYRINTHS, 0.5 + _LABYRINTHS)
            if not (inside := [angle for angle in edges if low.angle < angle < high.angle]):
                raise OutOfWork
            self._keep(shape_solver.search(inside[0]))
            return
        for finely in (False, True):
            up, down = shape_solver.follow(moves, finely)
            # Both branches of a crossing may end inside the gap. But then the shapes are far apart.
            if up.repeats(high) and down.repeats(low) and low.distance(high) < _JUMP:
                self.changes[low.angle] = None if low.kind == high.kind else Change.CONTINUOUS
                return
        pairs = ((up, high), (down, low))
        if better := [new for new, old in pairs if new.probability > old.probability + LEAD]:
            self._keep(better[0])
        elif high.angle - low.angle > _WIDE:
            self._keep(shape_solver.search(round((low.angle + high.angle) / 2, 4)))
        else:
            shape_solver.check_work()
            self._confirm(low, high, *self._narrowed(low, high, up, down))

    def _narrowed(self, low: Shape, high: Shape, up: Shape, down: Shape) -> tuple[Shape, Shape]:
        """Narrow the bracket on the change between `low` and `high`, and return its two ends.

        `up` is the low end's shape followed to the high angle, and `down` is the reverse. If the
        hemisphere wins at a trial between two other shapes, it is returned as both ends.

        A lead is (angle, the low branch's P − the high branch's), whose root is the crossing.
        The target is 0.99 `WIDTH`, so that rounding cannot leave the bracket wider than `WIDTH`.
        """
        pairs = ((low, down), (up, high))
        leads = [(a.angle, a.probability - b.probability) for a, b in pairs if not a.repeats(b)]
        while high.angle - low.angle > (_FADING if low.is_plain or high.is_plain else 0.99 * WIDTH):
            angle = _trial(low.angle, high.angle, leads)
            ours, theirs = self.shape_solver.follow([(low, angle), (high, angle)], finely=True)
            best = max(ours, theirs, key=lambda shape: shape.probability)
            if best.is_plain and not (low.is_plain or high.is_plain):
                return best, best
            if ours.repeats(theirs):  # a branch has ended, and that is no root
                is_low = best.distance(low) <= best.distance(high)
                leads = []
            else:
                is_low = best is ours
                leads.append((angle, ours.probability - theirs.probability))
            low, high = (best, high) if is_low else (low, best)
            if low.resembles(high) and not leads:
                break
        return low, high

    def _confirm(self, low: Shape, high: Shape, before: Shape, after: Shape) -> None:
        """Search afresh at a bracketed change, and record the verdict unless a third shape wins.

        `low` and `high` are the gap's ends, and `before` and `after` are the narrowed bracket's. An
        angle that is already stored is not searched again, since another try would agree. The
        search is at a plain end if there is one, to check that nothing beats the hemisphere there.
        `before` is `after` if the hemisphere won between two other shapes, which leaves two new
        gaps to settle.
        """
        new = [shape for shape in (before, after) if shape.angle not in self.shapes]
        is_fading = before.is_plain or after.is_plain
        if tried := min(new, key=lambda shape: not shape.is_plain, default=None):
            found = self.shape_solver.search(tried.angle)
            if found.probability > tried.probability + LEAD:
                if not found.repeats(tried):
                    self._keep(found)
                    return
                # A search relaxes more thoroughly, so this is the same shape with a higher P.
                new = [found if shape is tried else shape for shape in new]
        if before is not after and (is_fading or before.resembles(after)):
            is_changed = low.kind != high.kind or is_fading
            self.changes[low.angle] = Change.CONTINUOUS if is_changed else None
            return
        for shape in new:
            self._keep(shape)
        if before is not after:
            self.changes[before.angle] = Change.CROSSING
