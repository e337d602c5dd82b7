"""One round of relaxing an outline: each vertex moves along its normal, uphill in P.

A lawn is the region of the unit sphere on which the grasshopper starts and must land, and P is the
chance that a jump of angle θ does land on it. An outline is a polygon for the lawn's edge, and a
`Front` holds one lawn's vertices. Let the potential u(x) be the mean colour (1 on the lawn, −1 off
it) where a jump from x lands. Pushing the edge outward by δ(s) raises P by

    δP = ∮ u δ ds / 2π.

L-BFGS follows that gradient. Gains are integrated from the gradient too, so P itself, which costs
far more, is never needed. The normals stay fixed for a round, and `relax.py` resamples the edge
between rounds.

V is the count of vertices, and a side is the arc between two of them. A side's POLE is the unit
normal of its plane, toward the lawn. `jump` holds the angle θ, or a mix of weighted angles. An
antipodal lawn holds one of each pair of opposite points, so its area is a half however its edge
moves. `poll()` lets this MPI rank answer messages during a long computation.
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

#: The most that a vertex moves in one step, as a share of its entry in `Round.limits`.
_STEP_SHARE = 0.4
#: A round ends once any vertex has moved by this share of its limit, as its normal is then stale.
_ROUND_SHARE = 1.0
#: A round has converged once this many steps together gain less than the tolerance. More steps
#: guard better against one poor step, and cost more gradients.
_CALM = 5


@compiled()
def _share_out(
    arcs: np.ndarray, u: np.ndarray, normals: np.ndarray, successors: np.ndarray, pushes: np.ndarray
) -> None:
    """Add ∫ u w (n·m) ds along each side to `pushes`, at each of the side's two vertices.

    w falls linearly from 1 at the vertex to 0 at the other end. n is the side's outward normal, and
    m is the direction in which the vertex moves. So `pushes` becomes 2π dP/d(distance).

    Args:
        arcs: The table of sides, shape (V, 13). Side i starts at vertex i.
        u: The potential at Gauss's two points of each side, shape (V, 2).
        normals: m for each vertex, shape (V, 3).
        successors: The vertex at which each side stops, shape (V,).
        pushes: Shape (V,), updated in place.
    """
    for i in range(len(arcs)):
        for vertex, near in ((i, 0), (successors[i], 1)):
            mean = u[i, near] * GAUSS_2[1] + u[i, 1 - near] * GAUSS_2[0]
            facing = -dot(row(normals, vertex, 0), row(arcs, i, POLE))
            pushes[vertex] += mean * facing * arcs[i, LENGTH] / 2


class Round:
    """P as a function of the distances, in radians, that vertices move along their outward normals.

    `fronts` holds one lawn, or else the lawn where jumps start and the one where they should land.
    An array of distances runs through the vertices of all fronts. `feature` is the size of the
    lawn's finest detail in radians, and the MPI ranks of `team` share the potentials.
    """

    def __init__(self, fronts: list[Front], jump: Jump, feature: float, team: Team = ALONE) -> None:
        """Fix each vertex's span and its limit of travel for this round.

        The limit is 1/(3/feature + 2κ), for the smoothed curvature κ, and at least half the span.
        So it is about a third of the feature on a straight edge, and half the radius of a tight
        bend.
        """
        self.fronts = fronts
        self.jump = jump
        self.team = team
        #: Where to split an array of distances between the fronts.
        self.cuts = np.cumsum([len(front.points) for front in fronts])[:-1]
        #: The length of edge that each vertex stands for, in radians.
        self.spans = np.concatenate([front.spans for front in fronts])
        bends = np.concatenate([front.smoothed(front.curvatures, 3) for front in fronts])
        #: How far each vertex can move, in radians, before normals cross or edges might collide.
        self.limits = np.maximum(1 / (3 / feature + 2 * bends), self.spans / 2)
        #: From ∫ u δ ds to δP. An antipodal front holds half of the edge, so it has two copies.
        self.factor = fronts[0].copies / (2 * math.pi * len(fronts))

    def moved(self, distances: np.ndarray) -> list[Front]:
        """Return the fronts with their vertices moved outward by `distances`."""
        parts = np.split(distances, self.cuts)
        return [front.moved(part) for front, part in zip(self.fronts, parts, strict=True)]

    def gradient(self, distances: np.ndarray) -> np.ndarray:
        """Return dP/d(distance) for each vertex, once the vertices have moved by `distances`.

        With two lawns, each edge feels the potential of the other lawn.
        """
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
        """Take up to `steps` steps of L-BFGS, and return (distances, steps taken, has settled).

        The edge has settled if `_CALM` steps together gained less than `tolerance` in P, and no
        vertex has moved far. `slopes` holds |du/dn| at each vertex, per radian. The Hessian's
        diagonal is about factor × span × slope, which gives the diagonal preconditioner. Steps are
        clipped by `limits`, and one that gains nothing is dropped and the next halved. The round
        ends early once a vertex passes its limit, as its normal is then stale.
        """
        preconditioner = 1 / (self.factor * self.spans * slopes)
        distances = np.zeros(len(preconditioner))
        gradient = self.gradient(distances)
        curvature = Curvature(preconditioner, None if self.fronts[0].antipodal else self.spans)
        gains = []
        step_scale = 1.0
        for step in range(1, steps + 1):
            poll()
            move = curvature.step_for(gradient) * step_scale
            move = np.clip(move, -_STEP_SHARE * self.limits, _STEP_SHARE * self.limits)
            after = self.gradient(distances + move)
            gain = inner(move, gradient + after) / 2  # by the trapezium rule
            fall = gradient - after
            if (bend := inner(move, fall)) > 0:
                curvature.learn(move, fall)
            if gain > 0:
                distances += move
                gradient = after
                step_scale = 1.0 if bend > 0 else 2 * step_scale  # P that curves upward allows more
            else:
                step_scale /= 2
            gains.append(max(gain, 0.0))
            if len(gains) >= _CALM and sum(gains[-_CALM:]) < tolerance:
                return distances, step, bool((np.abs(distances) < _STEP_SHARE * self.limits).all())
            if (np.abs(distances) > _ROUND_SHARE * self.limits).any():
                break
        return distances, len(gains), False
