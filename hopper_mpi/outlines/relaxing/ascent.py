"""One round of relaxing: each vertex moves along its normal, uphill in P.

Pushing the edge outward by δ raises P by ∮ u δ ds/2π, where u is the potential. Gains come from
that gradient, so P itself is never needed.
"""

import math

import numpy as np

from hopper_mpi.model.jump import Jump
from hopper_mpi.outlines.relaxing.front import Front
from hopper_mpi.outlines.relaxing.lbfgs import Curvature, inner
from hopper_mpi.outlines.relaxing.potential import potential
from hopper_mpi.outlines.sides import GAUSS_2, LENGTH, POLE, points_along
from hopper_mpi.support.compiled import compiled
from hopper_mpi.support.polling import poll
from hopper_mpi.support.team import ALONE, Team
from hopper_mpi.support.triples import dot, row

#: A vertex moves at most so much of its `room`.
_IN_A_STEP, _IN_A_ROUND = 0.4, 1.0
#: A round ends once so many steps together gain too little.
_CALM = 5


@compiled()
def _share_out(
    arcs: np.ndarray, u: np.ndarray, normals: np.ndarray, successors: np.ndarray, pushes: np.ndarray
) -> None:
    """Add ∫ u (n·m) ds along each side to `pushes` at its two ends, weighted by nearness to each.

    n is the side's outward normal, and m the vertex's own. `u` is at Gauss's two points of a side.
    """
    for i in range(len(arcs)):
        for vertex, near in ((i, 0), (successors[i], 1)):
            mean = u[i, near] * GAUSS_2[1] + u[i, 1 - near] * GAUSS_2[0]
            facing = -dot(row(normals, vertex, 0), row(arcs, i, POLE))
            pushes[vertex] += mean * facing * arcs[i, LENGTH] / 2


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
        self.limits = np.maximum(1 / (3 / feature + 2 * bends), self.spans / 2)
        self.factor = fronts[0].copies / (2 * math.pi * len(fronts))

    def moved(self, distances: np.ndarray) -> list[Front]:
        parts = np.split(distances, self.cuts)
        return [front.moved(part) for front, part in zip(self.fronts, parts, strict=True)]

    def gradient(self, distances: np.ndarray) -> np.ndarray:
        """dP/d(distance). Each side's ∫ u ds is shared between the vertices at its ends."""
        moved = self.moved(distances)
        parts = []
        for start, front, other in zip(self.fronts, moved, moved[::-1], strict=True):
            sides = front.sides.arcs[: len(front.points)]
            nodes = points_along(sides, *GAUSS_2)
            u = potential(other.sides, nodes, self.jump, self.team).reshape(-1, 2)
            if not front.antipodal:  # the area is fixed, so only differences in u count
                u -= (u.sum(axis=1) * sides[:, LENGTH]).sum() / (2 * sides[:, LENGTH].sum())
            pushes = np.zeros(len(sides))
            _share_out(sides, u, start.normals, start.successors, pushes)
            parts.append(pushes)
        return self.factor * np.concatenate(parts)

    def ascend(
        self, slopes: np.ndarray, tolerance: float, steps: int
    ) -> tuple[np.ndarray, int, bool]:
        """The distances, the steps taken, and whether the edge has settled near where it was."""
        preconditioner = 1 / (self.factor * self.spans * slopes)
        distances = np.zeros(len(preconditioner))
        gradient = self.gradient(distances)
        curvature = Curvature(preconditioner, None if self.fronts[0].antipodal else self.spans)
        gains = []
        reach = 1.0
        for step in range(1, steps + 1):
            poll()
            move = curvature.step_for(gradient) * reach
            move = np.clip(move, -_IN_A_STEP * self.limits, _IN_A_STEP * self.limits)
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
                return distances, step, bool((np.abs(distances) < _IN_A_STEP * self.limits).all())
            if (np.abs(distances) > _IN_A_ROUND * self.limits).any():
                break
        return distances, len(gains), False
