"""An outline, as a results file holds it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from hopper_mpi.model.jump import Jump

#: One lawn's closed loops, each of shape (n, 3), with the lawn on their left as seen from outside.
Loops = list[np.ndarray]
#: What a stored sharp P promises.
ACCURACY = 1e-6
MAX_VERTICES = 5_000_000
#: The most shapes of one search that become outlines.
RIVALS = 12
#: A shape is seldom still the best so many radians from its own jump.
REACH = 0.2
#: A direction that no outline favours.
GENERIC = np.array([0.36, 0.48, 0.8])
#: An outline in its own frame has coordinates that are multiples of this. It is far above the
#: rounding of a turn, so that turning there and back gives the same vertices to the last bit.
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
    #: What took it here from the frame in which it was found, if it has been put on a grid's lawn.
    turn: Turn | None = None

    def __repr__(self) -> str:
        return f"Outline({len(self.loops)} loops, {len(self.vertices)} vertices)"

    @classmethod
    def of(cls, lawns: Sequence[Loops]) -> "Outline":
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
    """The outline in the frame in which it was found, which does not depend on any grid."""
    if turn := outline.turn:
        outline = Outline.of(Turn(turn.matrix.T, turn.exchanges).applied_to(outline.lawns))
    return Outline(np.rint(outline.vertices / _QUANTUM) * _QUANTUM + 0.0, outline.loops)


def with_turn(outline: Outline, turn: Turn) -> Outline:
    """The outline after this turn from its own frame, in place of any earlier turn."""
    return replace(Outline.of(turn.applied_to(unturned(outline).lawns)), turn=turn)


def mirror_image(outline: Outline) -> Outline:
    """The two lawns that score at π − θ what these score at θ."""
    return replace(Outline.of(with_l2_flipped(outline.lawns)), turn=outline.turn)


class Origin(StrEnum):
    """Where an outline's start came from. Each value is the text that results files hold."""

    #: An anneal of a soft lawn.
    ANNEAL = "anneal"
    #: A ladder of soft lawns with thermal noise.
    LADDER = "ladder"
    #: A lawn that was searched for on the grid.
    GRID = "grid"
    FORMULA = "formula"
    #: Given by the user.
    START = "start"
    #: Taken from another point: a nearby angle, or the antipodal setup at this one.
    NEIGHBOUR = "neighbour"


@dataclass(frozen=True, eq=False)
class ScoredOutline:
    """An outline with its P, and the start that it grew from."""

    outline: Outline
    probability: float
    #: Tells the start from the others at its point, as in "7 cogs".
    name: str
    origin: Origin

    def to_state(self) -> dict[str, Any]:
        """For a checkpoint."""
        facts = {"probability": self.probability, "name": self.name, "origin": self.origin}
        return {"vertices": self.outline.vertices, "loops": self.outline.loops} | facts

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "ScoredOutline":
        outline = Outline(state["vertices"], state["loops"])
        return cls(outline, state["probability"], state["name"], Origin(state["origin"]))


class OutlineStart(NamedTuple):
    #: Tells it from the other starts at its point.
    name: str
    #: Makes the loops of each lawn, which is put off until a rank comes to relax them.
    lawns: Callable[[], list[Loops]]
    origin: Origin
    #: Whether they are traced from a mesh or a grid, and so have its steps for curvature.
    rough: bool = False

    @classmethod
    def of(cls, sharp: ScoredOutline) -> "OutlineStart":
        return cls(sharp.name, lambda: sharp.outline.lawns, sharp.origin)


def sharp_slack(jump: Jump) -> float:
    """How far a claimed sharp P may be off. Large weights magnify every error."""
    return ACCURACY * max(1, jump.scale / 10)


def complement(loops: Loops) -> Loops:
    return [loop[::-1] for loop in loops]


def with_l2_flipped(lawns: Sequence[Loops]) -> list[Loops]:
    """With L2 complemented, the lawns are where jumps start and where they should land."""
    return [lawns[0], *map(complement, lawns[1:])]


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", a, b)


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """For rows of three. `np.cross` spends most of its time on finding its axes."""
    (ax, ay, az), (bx, by, bz) = a.T, b.T
    return np.column_stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])


def norm(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(norm(vectors), 1e-300)[:, None]


def arc_lengths(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return 2 * np.arctan2(norm(b - a), norm(b + a))


def ends(loops: Loops) -> tuple[np.ndarray, np.ndarray]:
    """Where each side starts, and where it stops."""
    following = [part for loop in loops for part in (loop[1:], loop[:1])]
    return np.concatenate(loops), np.concatenate(following)


def edge_length(lawns: Sequence[Loops]) -> float:
    """The mean length of a lawn's edge, in radians."""
    return sum(float(arc_lengths(*ends(loops)).sum()) for loops in lawns) / len(lawns)


def fan_area(a: np.ndarray, b: np.ndarray, pole: np.ndarray = GENERIC) -> float:
    """The area to the left of closed sides, less 4π if that holds the antipode of the pole."""
    return float(2 * np.arctan2(cross(a, b) @ pole, 1 + (a + b) @ pole + dot(a, b)).sum())


def area(loops: Loops) -> float:
    return fan_area(*ends(loops)) % (4 * math.pi)


def thinned(loop: np.ndarray, sagitta: float) -> np.ndarray:
    """The loop without the vertices that move it by less than about `sagitta`, for drawing."""
    a, b = ends([loop])
    bends = norm(np.roll(unit(b - a), 1, axis=0) - unit(b - a))
    counts = np.sqrt(bends * norm(b - a) / (8 * sagitta)).cumsum() // 1
    kept = loop[np.diff(counts, prepend=-1) > 0]
    return kept if len(kept) >= 8 else loop


def divided(loop: np.ndarray, longest: float) -> np.ndarray:
    """The same loop, with vertices added so that no side is longer than this."""
    a, b = ends([loop])
    lengths = arc_lengths(a, b)
    if lengths.max() <= longest:
        return loop
    counts = np.maximum(np.ceil(lengths / longest), 1).astype(int)
    side = np.repeat(np.arange(len(a)), counts)
    along = (np.arange(len(side)) - (counts.cumsum() - counts)[side]) * (lengths / counts)[side]
    headings = unit(np.cross(np.cross(a, b), a))
    return a[side] * np.cos(along)[:, None] + headings[side] * np.sin(along)[:, None]
