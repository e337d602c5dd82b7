"""One round of relaxing: each vertex moves along its normal, uphill in P.

Pushing the edge outward by δ raises P by ∮ u δ ds/2π, where u is the potential. Gains come from
that gradient, so P itself is never needed.
"""

import math
from typing import NamedTuple

import numpy as np

from hopper_mpi.model.jump import Jump
from hopper_mpi.outlines.relaxing.front import Front
from hopper_mpi.outlines.relaxing.lbfgs import Curvature, inner
from hopper_mpi.outlines.relaxing.potential import potential
from hopper_mpi.outlines.sides import LENGTH, POLE, describe, points_along
from hopper_mpi.outlines.triples import blend, dot, row, unit
from hopper_mpi.support.chores import attend
from hopper_mpi.support.compiled import compiled
from hopper_mpi.support.team import ALONE, Team

#: Gauss's two points on a side.
_NODES = (1 + np.array([-1, 1]) / math.sqrt(3)) / 2
#: A vertex moves at most so much of its `room`.
_IN_A_STEP, _IN_A_ROUND = 0.4, 1.0
#: A round ends once so many steps together gain too little.
_CALM = 5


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


class Round:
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
        """The distances, the steps taken, and whether the edge has settled near where it was."""
        softness = 1 / (self.factor * self.spans * slopes)
        distances = np.zeros(len(softness))
        gradient = self.gradient(distances)
        curvature = Curvature(softness, None if self.fronts[0].antipodal else self.spans)
        gains = []
        reach = 1.0
        for step in range(1, steps + 1):
            attend()
            move = curvature.step_for(gradient) * reach
            move = np.clip(move, -_IN_A_STEP * self.room, _IN_A_STEP * self.room)
            after = self.gradient(distances + move)
            gain = inner(move, gradient + after) / 2  # by the trapezium rule
            fall = gradient - after
            if (bend := inner(move, fall)) > 0:
                curvature.learn(move, fall)
            if gain > 0:
                distances += move
                gradient = after
                reach = 1.0 if bend > 0 else 2 * reach  # P that curves upward allows more
            else:
                reach /= 2
            gains.append(max(gain, 0.0))
            if len(gains) >= _CALM and sum(gains[-_CALM:]) < tolerance:
                return distances, step, bool((np.abs(distances) < _IN_A_STEP * self.room).all())
            if (np.abs(distances) > _IN_A_ROUND * self.room).any():
                break
        return distances, len(gains), False
