"""The `Outline` that results files hold, its related types, and basic geometry on the sphere.

A lawn is the region of the unit sphere on which the grasshopper starts and must land, and P is the
chance that a jump of angle θ does land on it. An outline is a lawn's edge, as closed loops of
great-circle arcs (sides) with the lawn on their left. Everything that makes, scores, stores or
draws outlines uses this file.

`lawns` holds the loops of one lawn, or of the two lawns L1 and L2, where a jump from L1 should land
off L2. Points are unit vectors, in arrays of shape (n, 3). Lengths are in radians.

A problem is a jump and the rules (the setup) that the lawn obeys. A grid is a set of sites that
stands for the sphere, on which a search may find a lawn too. A stored outline is turned to overlap
that lawn, so that figures can show both.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from hopper_mpi.model.jump import Jump

#: One lawn's closed loops, each of shape (n, 3), with the lawn on their left as seen from outside.
Loops = list[np.ndarray]
#: The error in P that a stored outline's P is promised to be within.
ACCURACY = 1e-6
#: The most vertices that a valid outline may have in all, which limits memory and time.
MAX_VERTICES = 5_000_000
#: The most shapes from one search that are relaxed as outlines. More cost time, and make it less
#: likely that the eventual winner is dropped.
RIVALS = 12
#: How far in θ, in radians, an outline is worth trying. A shape is seldom still the best further
#: than this from its own angle.
REACH = 0.2
#: An arbitrary unit vector, off every axis and plane that a symmetric outline would favour.
GENERIC = np.array([0.36, 0.48, 0.8])
#: An outline in its own frame has coordinates that are multiples of this. It is far above the
#: rounding of a rotation, so rotating there and back gives the same vertices to the last bit.
_QUANTUM = 2.0**-42


class DegenerateOutline(ArithmeticError):
    """Loops have vanished, tangled, or stopped being a valid lawn.

    That is geometry, and callers go on with other starts. Any other exception is a bug.
    """


class Turn(NamedTuple):
    """A symmetry of the problem, which takes an outline to another with the same P."""

    #: A rotation or a reflection, shape (3, 3), that acts on column vectors.
    matrix: np.ndarray
    #: Whether two lawns trade names, or one lawn gives way to its complement.
    exchanges: bool

    def applied_to(self, lawns: Sequence[Loops]) -> list[Loops]:
        """Return the lawns after this turn.

        A reflection also reverses each loop, to keep the lawn on its left.
        """
        if self.exchanges:
            lawns = lawns[::-1] if len(lawns) == 2 else [complement(lawns[0])]
        way = 1 if np.linalg.det(self.matrix) > 0 else -1
        x, y, z = self.matrix.T
        # Term by term, so that exact antipodes stay exact.
        return [
            [(loop[:, :1] * x + loop[:, 1:2] * y + loop[:, 2:] * z)[::way] for loop in loops]
            for loops in lawns
        ]


@dataclass(frozen=True, eq=False)
class Outline:
    """Closed loops of great-circle arcs, with the lawn on their left as seen from outside.

    `vertices` holds unit vectors, shape (V, 3). Each row of `loops`, shape (K, 3), holds a lawn
    (0, or 1 for L2) and the start and stop of its vertices. The last vertex joins the first.

    >>> import hopper_mpi as hop
    >>> equator = np.array([(1.0, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)])
    >>> hop.Outline.of([[equator]])
    Outline(1 loops, 4 vertices)
    """

    vertices: np.ndarray
    loops: np.ndarray
    #: The turn from the frame in which it was found, if it has been aligned with a grid's lawn.
    turn: Turn | None = None

    def __repr__(self) -> str:
        return f"Outline({len(self.loops)} loops, {len(self.vertices)} vertices)"

    @classmethod
    def of(cls, lawns: Sequence[Loops]) -> "Outline":
        """Pack the loops of each lawn into one outline."""
        every = [(lawn, loop) for lawn, loops in enumerate(lawns) for loop in loops]
        stops = np.cumsum([len(loop) for _, loop in every])
        table = np.column_stack([[lawn for lawn, _ in every], [0, *stops[:-1]], stops])
        return cls(np.concatenate([loop for _, loop in every]), table.astype(np.int64))

    @property
    def lawns(self) -> list[Loops]:
        """The loops of the lawn, or of L1 and of L2."""
        return [
            [self.vertices[start:stop] for number, start, stop in self.loops if number == lawn]
            for lawn in range(int(self.loops[:, 0].max()) + 1)
        ]


def unturned(outline: Outline) -> Outline:
    """Return the outline in the frame in which it was found, which does not depend on any grid.

    Coordinates are rounded to multiples of `_QUANTUM`, and adding 0.0 turns −0.0 into 0.0. Later
    work on a stored outline starts from this, so that it is the same whatever the grid.
    """
    if turn := outline.turn:
        outline = Outline.of(Turn(turn.matrix.T, turn.exchanges).applied_to(outline.lawns))
    return Outline(np.rint(outline.vertices / _QUANTUM) * _QUANTUM + 0.0, outline.loops)


def with_turn(outline: Outline, turn: Turn) -> Outline:
    """Return the outline after this turn from its own frame, in place of any earlier turn.

    `results/outline.py` uses it to align an outline with a grid's lawn. The turn is recorded, so
    that `unturned` can undo it.
    """
    return replace(Outline.of(turn.applied_to(unturned(outline).lawns)), turn=turn)


def mirror_image(outline: Outline) -> Outline:
    """Return the two lawns that score at π − θ what these score at θ, by complementing L2.

    So with two lawns, one search serves both angles.
    """
    return replace(Outline.of(with_l2_flipped(outline.lawns)), turn=outline.turn)


class Origin(StrEnum):
    """Where an outline's start came from. Each value is the text that results files hold."""

    #: An anneal of a soft lawn, whose colours vary smoothly between −1 and 1.
    ANNEAL = "anneal"
    #: Replica exchange on soft lawns with thermal noise.
    LADDER = "ladder"
    #: A lawn that was searched for on the grid.
    GRID = "grid"
    #: A shape from the catalogue in `formulas.py`, or a plain one such as the hemisphere.
    FORMULA = "formula"
    #: Given by the user.
    START = "start"
    #: Taken from another point: a nearby angle, or the antipodal setup at this one.
    NEIGHBOUR = "neighbour"


@dataclass(frozen=True, eq=False)
class ScoredOutline:
    """An outline with its P, and the start that it grew from.

    A start is the first guess from which an outline was optimised. A point is one problem of a run:
    its rules, jump and area.
    """

    outline: Outline
    probability: float
    #: Tells the start from the others at its point, as in "7 cogs".
    name: str
    origin: Origin

    def to_state(self) -> dict[str, Any]:
        """Return a dictionary of plain values and arrays for a checkpoint. It omits any turn."""
        facts = {"probability": self.probability, "name": self.name, "origin": self.origin}
        return {"vertices": self.outline.vertices, "loops": self.outline.loops} | facts

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "ScoredOutline":
        """Rebuild a scored outline from the checkpoint dictionary that `to_state` gave."""
        outline = Outline(state["vertices"], state["loops"])
        return cls(outline, state["probability"], state["name"], Origin(state["origin"]))


class OutlineStart(NamedTuple):
    """A named first guess, from which an outline is relaxed (locally optimised)."""

    #: Tells it from the other starts of the same problem.
    name: str
    #: Makes the loops of each lawn, which is put off until a rank comes to relax them.
    lawns: Callable[[], list[Loops]]
    origin: Origin
    #: Whether the loops are traced from a mesh or a grid, so that their curvature is mostly noise.
    rough: bool = False

    @classmethod
    def of(cls, scored: ScoredOutline) -> "OutlineStart":
        """Return a start that relaxes an existing outline again.

        It keeps the name and origin of `scored`, which is how a fine pass follows a rough one.
        """
        return cls(scored.name, lambda: scored.outline.lawns, scored.origin)


def sharp_slack(jump: Jump) -> float:
    """Return how far a claimed P of an outline may be off.

    That is ACCURACY, unless the jump is a mix of angles with Σ |weight| over 10. Large weights
    magnify every error.

    `jump.scale` is that Σ |weight|. A sharp P is one for jumps of exactly θ, with no smoothing.
    Checks of a stored result allow this much, when they compare its P with a new estimate or with
    an upper bound.
    """
    return ACCURACY * max(1, jump.scale / 10)


def complement(loops: Loops) -> Loops:
    """Return the loops of the rest of the sphere, which are the same loops reversed."""
    return [loop[::-1] for loop in loops]


def with_l2_flipped(lawns: Sequence[Loops]) -> list[Loops]:
    """Complement any L2, which gives the lawns where jumps start and where they should land.

    Doing it twice restores the lawns. A single lawn is unchanged.
    """
    return [lawns[0], *map(complement, lawns[1:])]


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the dot product of each row of `a` with that row of `b`."""
    return np.einsum("ij,ij->i", a, b)


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the cross products of rows. `np.cross` spends most of its time on finding its axes."""
    (ax, ay, az), (bx, by, bz) = a.T, b.T
    return np.column_stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])


def norm(vectors: np.ndarray) -> np.ndarray:
    """Return the length of each row."""
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: np.ndarray) -> np.ndarray:
    """Return each row scaled to length 1. A zero row stays zero."""
    return vectors / np.maximum(norm(vectors), 1e-300)[:, None]


def arc_lengths(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the angle between each pair of unit vectors, accurately even near 0 and π."""
    return 2 * np.arctan2(norm(b - a), norm(b + a))


def ends(loops: Loops) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and the stops of all the loops' sides, each of shape (V, 3)."""
    following = [part for loop in loops for part in (loop[1:], loop[:1])]
    return np.concatenate(loops), np.concatenate(following)


def edge_length(lawns: Sequence[Loops]) -> float:
    """Return the length of a lawn's edge in radians, or the mean for two lawns.

    Callers use it to gauge how fine a shape is, and how costly to score or optimise.
    """
    return sum(float(arc_lengths(*ends(loops)).sum()) for loops in lawns) / len(lawns)


def fan_area(a: np.ndarray, b: np.ndarray, pole: np.ndarray = GENERIC) -> float:
    """Return the area to the left of closed loops, whose sides run from `a` to `b`.

    It sums the signed triangles from `pole` to each side, in steradians. The result is 4π too low
    if the region holds the antipode of `pole`.
    """
    return float(2 * np.arctan2(cross(a, b) @ pole, 1 + (a + b) @ pole + dot(a, b)).sum())


def area(loops: Loops) -> float:
    """Return the lawn's area, in steradians."""
    return fan_area(*ends(loops)) % (4 * math.pi)


def thinned(loop: np.ndarray, sagitta: float) -> np.ndarray:
    """Return the loop with fewer vertices, for drawing, moved by about `sagitta` radians at most.

    A side of length s cuts across a curve of curvature κ by κ s²/8, so √(κ / (8 × sagitta))
    vertices are kept per radian. A loop that would keep fewer than 8 stays whole.
    """
    a, b = ends([loop])
    bends = norm(np.roll(unit(b - a), 1, axis=0) - unit(b - a))
    counts = np.sqrt(bends * norm(b - a) / (8 * sagitta)).cumsum() // 1
    kept = loop[np.diff(counts, prepend=-1) > 0]
    return kept if len(kept) >= 8 else loop


def divided(loop: np.ndarray, longest: float) -> np.ndarray:
    """Return the same loop, with vertices added so that no side is over `longest` radians.

    The new vertices lie on the old arcs, so the lawn is unchanged. Quadrature and drawing need
    short sides.
    """
    a, b = ends([loop])
    lengths = arc_lengths(a, b)
    if lengths.max() <= longest:
        return loop
    counts = np.maximum(np.ceil(lengths / longest), 1).astype(int)
    side = np.repeat(np.arange(len(a)), counts)
    along = (np.arange(len(side)) - (counts.cumsum() - counts)[side]) * (lengths / counts)[side]
    headings = unit(np.cross(np.cross(a, b), a))
    return a[side] * np.cos(along)[:, None] + headings[side] * np.sin(along)[:, None]
