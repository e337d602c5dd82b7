"""Relaxing an outline, until it lies on a level line of its own potential.

Each round spaces the vertices by the edge's curvature, climbs, and mends loops that have crossed.
"""

import math
from collections.abc import Sequence

import numpy as np

from hopper_mpi.model.areas import smaller
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import exact_angles
from hopper_mpi.outlines.outline import Loops, with_l2_flipped
from hopper_mpi.outlines.relaxing.ascent import Round
from hopper_mpi.outlines.relaxing.front import Front
from hopper_mpi.outlines.relaxing.potential import potential
from hopper_mpi.outlines.relaxing.symmetry import symmetrised
from hopper_mpi.outlines.sides import LONGEST
from hopper_mpi.support.team import ALONE, Team

#: The potential has cusps and ripples, which curvature does not foretell. So an edge gets at least
#:     clip(_IN_A_FEATURE × length / feature, _FEWEST_VERTICES, _MOST_VERTICES) / loss^¼
#: vertices, where a feature is the jump or the width of a stripe, whichever is less.
_FEWEST_VERTICES, _IN_A_FEATURE, _MOST_VERTICES = 22, 0.3, 700
#: No corner gets more vertices than this, for each feature's length.
_DENSEST = 50
#: The most steps in a round; and in the first round of rough loops, whose normals soon go stale.
_STEPS_IN_ROUND, _ROUGH_STEPS = 30, 5
#: Climbing is over when it gains less than this share of the loss.
_SETTLED = 1 / 20
#: Every vertex's slope is raised by this share of the mean, so that none is moved without limit.
_SLOPE_FLOOR = 0.3
#: As shares of the finest feature: the height of a shake, and the thinnest loop that is kept.
_SHAKE, _SPECK = 0.015, 0.04
#: The vertices in each feature's length of an edge that is about to be jolted.
_JOLTED_VERTICES = 8


def greatest_sagitta(polygon_error: float, length: float, slope: float) -> float:
    """How far sides may cut across a curve, for polygons to lose about so much of its P.

    An edge that is off by δ costs ∮ slope δ² ds/4π, and a side's δ has an rms of 0.3 sagittas.
    """
    return math.sqrt(4 * math.pi * polygon_error / (length * slope)) / 0.3


def _slopes(front: Front, other: Front, jump: Jump, feature: float, team: Team) -> np.ndarray:
    """How fast the potential falls across the edge, at each vertex."""
    step = np.full(len(front.points), feature / 10)
    inside = potential(other.sides, front.moved(-step).points, jump, team)
    outside = potential(other.sides, front.moved(step).points, jump, team)
    slopes = front.smoothed(np.abs(inside - outside) * 5 / feature)
    return slopes + _SLOPE_FLOOR * slopes.mean() + 1e-4 * jump.scale


def _respaced(front: Front, sagitta: float, longest: float, feature: float) -> Front:
    """A side of length s cuts across a curve of curvature κ by the sagitta κ s²/8."""
    density = front.smoothed(np.sqrt(front.curvatures / (8 * sagitta)), 2)
    return front.resampled(np.clip(density, 1 / longest, max(_DENSEST / feature, 1 / longest)))


def _shaken(front: Front, height: float, smoothings: int = 1, key: int | list[int] = 0) -> Front:
    noise = np.random.default_rng(key).uniform(-3, 3, len(front.points))
    return front.moved(height * front.smoothed(noise, smoothings))


def _fronts(lawns: Sequence[Loops], problem: Problem) -> tuple[list[Front], float, float]:
    """Each lawn's front, the length of the longest edge, and the size of the finest feature."""
    fronts = [Front.of(loops, problem.setup.is_antipodal) for loops in with_l2_flipped(lawns)]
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
    return with_l2_flipped(moved)


def relax(
    lawns: Sequence[Loops],
    problem: Problem,
    polygon_error: float,
    steps: int,
    rough: bool = False,
    team: Team = ALONE,
) -> list[Loops]:
    """Better loops, within about `loss` of a local optimum if so many steps suffice.

    `rough` loops have noise for curvature. A smooth edge is often a saddle, below one with fine
    ripples, so it is first shaken a little. Raises DegenerateOutline if the loops degenerate.
    """
    jump = exact_angles(problem)
    fronts, length, feature = _fronts(lawns, problem)
    polygon_error *= 2 * problem.area  # gains are worked out as at an area of a half
    count = (
        np.clip(_IN_A_FEATURE * length / feature, _FEWEST_VERTICES, _MOST_VERTICES)
        / polygon_error**0.25
    )
    longest = min(length / count, feature, LONGEST / 2)
    speck = _SPECK * feature
    slope = jump.scale / (2 * feature)
    is_first_round = True
    settled = False

    def constrained(front: Front) -> Front:
        return symmetrised(front, problem.symmetry).covering(problem.area)

    while steps > 0 and not settled:
        sagitta = math.inf if rough else greatest_sagitta(polygon_error * jump.scale, length, slope)
        fronts = [_respaced(front, sagitta, longest, feature) for front in fronts]
        if is_first_round:
            fronts = [_shaken(front, _SHAKE * feature).untangled(speck) for front in fronts]
        fronts = list(map(constrained, fronts))
        pairs = zip(fronts, fronts[::-1], strict=True)
        slopes = np.concatenate([_slopes(*pair, jump, feature, team) for pair in pairs])
        this_round = Round(fronts, jump, feature, team)
        most = min(steps, _ROUGH_STEPS if rough else _STEPS_IN_ROUND)
        distances, taken, is_calm = this_round.ascend(
            slopes, _SETTLED * polygon_error * jump.scale, most
        )
        fronts = [constrained(front.untangled(speck)) for front in this_round.moved(distances)]
        settled = is_calm and not rough
        steps -= taken + 2  # the slopes cost two
        slope = float(slopes.mean()) / (1 + _SLOPE_FLOOR)
        rough = is_first_round = False
    return with_l2_flipped([front.loops() for front in fronts])
