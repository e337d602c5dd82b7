"""Moving an outline's vertices uphill, until it lies on a level line of its own potential.

Pushing the edge outward by δ raises P by ∮ u δ ds/2π. Each round resamples the loops and runs
L-BFGS on distances along their normals. Gains come from gradients, so P itself is never needed.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hopper_mpi.model.areas import smaller
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem
from hopper_mpi.outlines.outline import Loops, facing
from hopper_mpi.outlines.relaxing.front import Front
from hopper_mpi.outlines.relaxing.lbfgs import Curvature, inner
from hopper_mpi.outlines.relaxing.potential import potential
from hopper_mpi.outlines.relaxing.symmetry import symmetrised
from hopper_mpi.outlines.sides import LENGTH, LONGEST, POLE, describe, points_along
from hopper_mpi.outlines.triples import blend, dot, row, unit
from hopper_mpi.support.chores import attend
from hopper_mpi.support.compiled import compiled
from hopper_mpi.support.team import ALONE, Team

#: Gauss's two points on a side.
_NODES = (1 + np.array([-1, 1]) / math.sqrt(3)) / 2
#: The potential has cusps and ripples, which curvature does not foretell. So an edge gets at least
#:     clip(_IN_A_FEATURE × length / feature, _FEWEST_VERTICES, _MOST_VERTICES) / loss^¼
#: vertices, where a feature is the jump or the width of a stripe, whichever is less.
_FEWEST_VERTICES, _IN_A_FEATURE, _MOST_VERTICES = 22, 0.3, 700
#: A vertex moves at most so much of its `room` in a step, and in a round.
_STEP, _ROUND = 0.4, 1.0
_STEPS_IN_ROUND = 30
#: As shares of the finest feature: the height of a shake, and the thinnest loop that is kept.
_SHAKE, _SPECK = 0.015, 0.04
#: For each feature's length of a jolted edge.
_JOLTED_VERTICES = 8


def greatest_sagitta(loss: float, length: float, slope: float) -> float:
    """How far sides may cut across a curve, for polygons to lose about so much of its P.

    An edge that is off by δ costs ∮ slope δ² ds/4π, and a side's δ has an rms of 0.3 sagittas.
    """
    return math.sqrt(4 * math.pi * loss / (length * slope)) / 0.3


class _Track(NamedTuple):
    """A front, for compiled code: each vertex moves along its normal."""

    points: np.ndarray
    normals: np.ndarray
    #: The index of the next vertex.
    following: np.ndarray
    #: −1 where a side ends at that vertex's antipode, and otherwise 1.
    twists: np.ndarray
    copies: int

    @classmethod
    def of(cls, front: Front) -> "_Track":
        count = len(front.points)
        twists = front.ahead(np.ones((count, 1)), odd=True).ravel()
        return cls(front.points, front.normals, front.ahead(np.arange(count)), twists, front.copies)


@compiled()
def _move(track: _Track, distances: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> None:
    count = len(distances)
    for i in range(count):
        moved = unit(blend(1.0, row(track.points, i, 0), distances[i], row(track.normals, i, 0)))
        for k in range(3):
            starts[i, k] = moved[k]
    for i in range(count):
        for k in range(3):
            stops[i, k] = track.twists[i] * starts[track.following[i], k]
    for i in range(count, len(starts)):  # the antipodes, if there are two copies
        for k in range(3):
            starts[i, k], stops[i, k] = -starts[i - count, k], -stops[i - count, k]


def _arcs_after(track: _Track, distances: np.ndarray) -> np.ndarray:
    """As `Front.moved(distances).arcs`."""
    starts, stops = np.empty((2, track.copies * len(distances), 3))
    _move(track, distances, starts, stops)
    return describe(starts, stops)


@compiled()
def _pull(track: _Track, arcs: np.ndarray, u: np.ndarray, gradient: np.ndarray) -> None:
    """Share ∫ u ds along each side, from its two nodes, between the vertices at its ends."""
    level = 0.0
    if track.copies == 1:  # the area is fixed, so only differences in u count
        length = 0.0
        for i in range(len(arcs)):
            level += (u[i, 0] + u[i, 1]) / 2 * arcs[i, LENGTH]
            length += arcs[i, LENGTH]
        level /= length
    for i in range(len(arcs)):
        for end, vertex in enumerate((i, track.following[i])):
            mean = (u[i, 0] * _NODES[1 - end] + u[i, 1] * _NODES[end] - level) / 2
            inward = dot(row(track.normals, vertex, 0), row(arcs, i, POLE))
            gradient[vertex] -= mean * arcs[i, LENGTH] * inward


class _Round:
    """P as a function of the distances that the vertices of these fronts move."""

    def __init__(self, fronts: list[Front], jump: Jump, feature: float, team: Team = ALONE) -> None:
        self.fronts = fronts
        self.jump = jump
        self.team = team
        self.cuts = np.cumsum([len(front.points) for front in fronts])[:-1]
        self.spans = np.concatenate([front.spans for front in fronts])
        bends = np.concatenate([front.smoothed(front.curvatures, 3) for front in fronts])
        #: How far each vertex can move before normals meet, or edges might.
        self.room = np.maximum(1 / (3 / feature + 2 * bends), self.spans / 2)
        self.factor = fronts[0].copies / (2 * math.pi * len(fronts))
        self._tracks = list(map(_Track.of, fronts))

    def moved(self, distances: np.ndarray) -> list[Front]:
        parts = np.split(distances, self.cuts)
        return [front.moved(part) for front, part in zip(self.fronts, parts, strict=True)]

    def gradient(self, distances: np.ndarray) -> np.ndarray:
        every = list(map(_arcs_after, self._tracks, np.split(distances, self.cuts)))
        gradient = np.zeros(len(distances))
        parts = np.split(gradient, self.cuts)
        for track, arcs, other, part in zip(self._tracks, every, every[::-1], parts, strict=True):
            half = arcs[: len(part)]
            u = potential(other, points_along(half, _NODES), self.jump, self.team).reshape(-1, 2)
            _pull(track, half, u, part)
        return self.factor * gradient

    def climb(
        self, slopes: np.ndarray, tolerance: float, steps: int
    ) -> tuple[np.ndarray, int, bool]:
        """The distances, the steps taken, and whether the gains have died away."""
        softness = 1 / (self.factor * self.spans * slopes)
        x = np.zeros(len(softness))
        gradient = self.gradient(x)
        curvature = Curvature(softness, None if self.fronts[0].antipodal else self.spans)
        gains = []
        reach = 1.0
        for step in range(1, steps + 1):
            attend()
            move = curvature.step_for(gradient) * reach
            move = np.clip(move, -_STEP * self.room, _STEP * self.room)
            after = self.gradient(x + move)
            gain = inner(move, gradient + after) / 2
            change = gradient - after
            if (bend := inner(move, change)) > 0:
                curvature.learn(move, change)
            if gain > 0:
                x += move
                gradient = after
            reach = (1.0 if bend > 0 else 2 * reach) if gain > 0 else reach / 2
            gains.append(max(gain, 0.0))
            if len(gains) >= 5 and sum(gains[-5:]) < tolerance:
                return x, step, True
            if (np.abs(x) > _ROUND * self.room).any():
                break
        return x, len(gains), False


def _slopes(front: Front, other: Front, jump: Jump, feature: float, team: Team) -> np.ndarray:
    """How fast the potential falls across the edge, at each vertex."""
    step = np.full(len(front.points), feature / 10)
    inside = potential(other.arcs, front.moved(-step).points, jump, team)
    outside = potential(other.arcs, front.moved(step).points, jump, team)
    slopes = front.smoothed(np.abs(inside - outside) * 5 / feature)
    return slopes + 0.3 * slopes.mean() + 1e-4 * jump.scale


def _shaken(front: Front, height: float, smoothings: int = 1, key: int | list[int] = 0) -> Front:
    noise = np.random.default_rng(key).uniform(-3, 3, len(front.points))
    return front.moved(height * front.smoothed(noise, smoothings))


def _fronts(lawns: Sequence[Loops], problem: Problem) -> tuple[list[Front], float, float]:
    """With the length of the longest edge, and the size of the finest feature."""
    fronts = [Front.of(loops, problem.setup.is_antipodal) for loops in facing(lawns)]
    length = max(front.lengths.sum() * front.copies for front in fronts)
    return fronts, length, min(problem.jump.radius, 8 * math.pi * smaller(problem.area) / length)


def jolted(lawns: Sequence[Loops], problem: Problem, height: float, key: int) -> list[Loops]:
    """Rough loops, moved at random by about this share of the finest feature."""
    fronts, _, feature = _fronts(lawns, problem)
    moved = []
    for layer, front in enumerate(fronts):
        front = front.resampled(np.full(len(front.points), _JOLTED_VERTICES / feature))
        front = _shaken(front, height * feature, 3, [key, layer])
        moved.append(front.untangled(_SPECK * feature).covering(problem.area).loops())
    return facing(moved)


def relax(
    lawns: Sequence[Loops],
    problem: Problem,
    loss: float,
    steps: int,
    rough: bool = False,
    team: Team = ALONE,
) -> list[Loops]:
    """Better loops, within about `loss` of a local optimum if so many steps suffice.

    `rough` loops have noise for curvature. A smooth edge is often a saddle, below one with fine
    ripples, so it is first shaken a little. Raises ArithmeticError if the loops degenerate.
    """
    jump = problem.jump
    fronts, length, feature = _fronts(lawns, problem)
    loss *= 2 * problem.area  # gains are worked out as at an area of a half
    count = np.clip(_IN_A_FEATURE * length / feature, _FEWEST_VERTICES, _MOST_VERTICES) / loss**0.25
    longest = min(length / count, feature, LONGEST / 2)
    speck = _SPECK * feature
    slope = jump.scale / (2 * feature)
    is_first_round = True
    settled = False

    def constrained(front: Front) -> Front:
        return symmetrised(front, problem.symmetry).covering(problem.area)

    while steps > 0 and not settled:
        sagitta = greatest_sagitta(loss * jump.scale, length, slope)
        for index, front in enumerate(fronts):
            bends = front.smoothed(np.sqrt(front.curvatures / (8 * sagitta)), 2)
            if rough:
                bends[:] = 0
            density = np.clip(bends, 1 / longest, max(50 / feature, 1 / longest))
            front = front.resampled(density)
            if is_first_round:
                front = _shaken(front, _SHAKE * feature).untangled(speck)
            fronts[index] = constrained(front)
        pairs = zip(fronts, fronts[::-1], strict=True)
        slopes = np.concatenate(
            [_slopes(front, other, jump, feature, team) for front, other in pairs]
        )
        this_round = _Round(fronts, jump, feature, team)
        most = min(steps, 5 if rough else _STEPS_IN_ROUND)
        distances, taken, calm = this_round.climb(slopes, loss * jump.scale / 20, most)
        fronts = [constrained(front.untangled(speck)) for front in this_round.moved(distances)]
        settled = calm and not rough and (np.abs(distances) < _STEP * this_round.room).all()
        steps -= taken + 2  # the slopes cost two
        slope = float(slopes.mean()) / 1.3
        rough = False
        is_first_round = False
    return facing([front.loops() for front in fronts])
