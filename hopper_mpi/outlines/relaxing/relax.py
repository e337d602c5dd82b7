"""Relax an outline: move it uphill in P until it reaches a local optimum.

A lawn is the region of the unit sphere on which the grasshopper starts and must land, and P is the
chance that a jump of angle θ does land on it. An outline is a lawn's edge, as closed loops of
great-circle arcs (sides) with the lawn on their left. The potential u(x) is the mean colour (1 on
the lawn, −1 off it) where a jump from x lands. At an optimum, the edge lies on a level line of u.

Each round spaces the vertices by the edge's curvature, takes steps of L-BFGS (`ascent.py`), and
reconnects loops that have crossed. `passes.py` calls `relax` with the settings of each pass.

A `Front` holds one lawn's vertices while they move. `feature` is the size of the lawn's finest
detail, in radians: the distance of θ from 0 or π, or the mean width of a stripe if that is less.
The polygon error is the P that is lost by drawing a smooth edge as a polygon. `lawns` holds the
loops of one lawn, or of the two lawns L1 and L2, where a jump from L1 should land off L2.

A `problem` holds the `jump`, the lawn's `area` as a share of the sphere, any k-fold `symmetry`
about z, and the `setup`. That is one antipodal lawn (which holds one of each pair of opposite
points), two such lawns, or one lawn of any shape, and `setup.layers` counts the lawns. A jump may
be a mix of weighted angles, and `jump.scale` is Σ |weight|. `jump.radius` is the distance of θ from
0 or π, whichever is nearer. `exact_angles` replaces any random spread of θ by a few exact angles.
`team` is the MPI ranks that share the work. A front's `covering` restores its area, and `untangled`
reconnects crossed sides and drops tiny loops.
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
#: clip(_VERTICES_A_FEATURE × length / feature, _FEWEST_VERTICES, _MOST_VERTICES) / polygon_error^¼
#: vertices. This is the lower limit, for short edges.
_FEWEST_VERTICES = 22
#: In that formula, the vertices per feature's length of edge. More resolve finer ripples, and cost
#: time.
_VERTICES_A_FEATURE = 0.3
#: In that formula, the upper limit, which bounds the cost of very long edges.
_MOST_VERTICES = 700
#: The most vertices per feature's length, so that a corner does not draw them without limit.
_DENSEST = 50
#: The most steps in a round. Longer rounds keep L-BFGS's history longer, but resample less often.
_STEPS_IN_ROUND = 30
#: The most steps in the first round of noisy loops, whose normals soon go stale.
_ROUGH_STEPS = 5
#: Relaxing has converged when its latest steps gain less than this share of the polygon error.
_SETTLED = 1 / 20
#: Every vertex's slope is raised by this share of the mean, so that none is moved without limit.
_SLOPE_FLOOR = 0.3
#: The height of the first random shake, as a share of the feature. It takes the edge off a saddle.
_SHAKE = 0.015
#: The width of the thinnest loop that is kept, as a share of the feature.
_SPECK = 0.04
#: The vertices per feature's length of an edge that is about to be jolted. Each gets its own noise,
#: so this sets the wavelength of the jolt.
_JOLTED_VERTICES = 8


def greatest_sagitta(polygon_error: float, length: float, slope: float) -> float:
    """Return how far, in radians, sides may cut across a curve and lose `polygon_error` of P.

    `length` is the edge's, and `slope` is the typical |du/dn| across it. An edge that is off by δ
    costs ∮ slope δ² ds/4π, and a side's δ has an rms of 0.3 times its sagitta (its greatest gap
    from the curve).
    """
    return math.sqrt(4 * math.pi * polygon_error / (length * slope)) / 0.3


def _slopes(front: Front, other: Front, jump: Jump, feature: float, team: Team) -> np.ndarray:
    """Return |du/dn| across the edge at each vertex of `front`, per radian, smoothed and floored.

    u is the potential of `other`, which is the other lawn, or the same one if there is only one.
    The slope is a central difference over ± feature/10.

    The slopes measure how stiffly each vertex is held, and so scale its steps in L-BFGS.
    """
    step = np.full(len(front.points), feature / 10)
    inside = potential(other.sides, front.moved(-step).points, jump, team)
    outside = potential(other.sides, front.moved(step).points, jump, team)
    slopes = front.smoothed(np.abs(inside - outside) * 5 / feature)
    # The last term keeps the slopes positive even where u is flat.
    return slopes + _SLOPE_FLOOR * slopes.mean() + 1e-4 * jump.scale


def _respaced(front: Front, sagitta: float, longest: float, feature: float) -> Front:
    """Return the front with new vertices, whose sides cut across the curve by about `sagitta`.

    A side of length s cuts across a curve of curvature κ by κ s²/8. No side is much longer than
    `longest`. Both are in radians.
    """
    density = front.smoothed(np.sqrt(front.curvatures / (8 * sagitta)), 2)
    return front.resampled(np.clip(density, 1 / longest, max(_DENSEST / feature, 1 / longest)))


def _shaken(front: Front, height: float, smoothings: int = 1, key: int | list[int] = 0) -> Front:
    """Return the front with its vertices moved at random along their normals by about `height`.

    The noise is smoothed `smoothings` times along the edge, and `key` seeds it.
    """
    noise = np.random.default_rng(key).uniform(-3, 3, len(front.points))
    return front.moved(height * front.smoothed(noise, smoothings))


def _fronts(lawns: Sequence[Loops], problem: Problem) -> tuple[list[Front], float, float]:
    """Return each lawn's front, the length of the longest edge, and the feature size.

    With two lawns, the second front is the region where jumps should land. An antipodal front
    stores half of its edge, which `copies` makes up for. `smaller(area)` is the lesser of area and
    1 − area.
    """
    fronts = [Front.of(loops, problem.setup.is_antipodal) for loops in with_l2_flipped(lawns)]
    length = max(front.lengths.sum() * front.copies for front in fronts)
    # A stripe's mean width is 2 × its area / the length of its edge.
    return fronts, length, min(problem.jump.radius, 8 * math.pi * smaller(problem.area) / length)


def jolted(lawns: Sequence[Loops], problem: Problem, height: float, key: int) -> list[Loops]:
    """Return the lawns with their edges moved at random, as a start for basin hopping.

    They move by about `height` × the feature size, and keep their area. `key` seeds the noise.
    Basin hopping relaxes such copies of the best outline, to reach better optima nearby. Only
    `sharpen.py` calls this.
    """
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
    """Return better loops, within about `polygon_error` of a local optimum if `steps` suffice.

    A smooth edge is often a saddle, below one with fine ripples, so it is first shaken a little.
    Raises DegenerateOutline if the loops vanish or stay tangled.

    Args:
        polygon_error: The discretisation tolerance in P. It sets the count of vertices, and when to
            stop.
        steps: The budget, in evaluations of the gradient.
        rough: Whether the loops' curvature is noise, as after tracing. The first round is then
            short, and spaces the vertices evenly.
        team: The MPI ranks that share the potentials.
    """
    jump = exact_angles(problem)
    fronts, length, feature = _fronts(lawns, problem)
    polygon_error *= 2 * problem.area  # gains are worked out as at an area of a half
    count = (
        np.clip(_VERTICES_A_FEATURE * length / feature, _FEWEST_VERTICES, _MOST_VERTICES)
        / polygon_error**0.25
    )
    longest = min(length / count, feature, LONGEST / 2)
    speck = _SPECK * feature
    slope = jump.scale / (2 * feature)
    is_first_round = True
    settled = False

    def constrained(front: Front) -> Front:
        """Return the front with the problem's exact symmetry and area restored."""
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
        steps -= taken + 2  # the slopes cost two evaluations of the potential
        slope = float(slopes.mean()) / (1 + _SLOPE_FLOOR)
        rough = is_first_round = False
    return with_l2_flipped([front.loops() for front in fronts])
