"""The spherical harmonics of a lawn, from an integral along its outline.

A lawn is the region of the sphere on which the grasshopper must land, and its outline is a polygon
for its edge. The harmonics serve to compare shapes, to align them, and to score jumps of a random
length.

The colours s, which are 1 on the lawn and −1 off it, have the gradient 2 n δ(edge), where n points
into the lawn. So by Green's identity,

    a_ℓm = ∫ s Y* dA = 2 ∮ n·∇Y* ds / (ℓ(ℓ + 1)).

`loops` holds one lawn's closed loops of unit vectors, and a side is the arc between two of them.
Cogs are teeth along the edge. A `problem` gives the lawn's `area`, as a share of the sphere, and
the grasshopper's jump of angle θ. `jump.radius` is the distance of θ from 0 or π, whichever is
nearer.
"""

import math

import numpy as np

from hopper_mpi.grids.grid import from_polar, to_polar
from hopper_mpi.model.likeness import comparable
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import summed_over_orders
from hopper_mpi.outlines.outline import Loops, Outline, divided, dot, edge_length
from hopper_mpi.outlines.sides import GAUSS_2, LENGTH, POLE, arcs_of, points_along

#: The relative error allowed in a transform that compares shapes, which are told apart at 0.02.
TRANSFORM_ERROR = 1e-4
#: The relative error allowed in a transform that gives the chance of success, which needs 1e-6.
_PRECISE_ERROR = 1e-9
#: Even the plainest shape is compared up to this degree, as the annealed lawns of `search/soft`
#: are.
_LEAST_DEGREE = 83
#: Cogs (teeth along the edge) are resolved up to this degree. Finer ones are too low to show.
_MOST_COG_DEGREE = 256
#: Radians of edge per degree. Stripes of degree ℓ have an edge of length 4ℓ, so dividing the length
#: by this leaves some degrees spare.
_LENGTH_A_DEGREE = 3
#: The most cogs that one jump is taken to span: two, and a tenth more to spare.
_COGS_A_JUMP = 2.2


def detail_degree(outline: Outline, problem: Problem) -> int:
    """Return a degree ℓ that is high enough to resolve the outline's stripes or cogs.

    Harmonics that compare or align shapes are cut off there.
    """
    cogs = min(_COGS_A_JUMP * math.tau / problem.jump.radius, _MOST_COG_DEGREE)
    return math.ceil(max(_LEAST_DEGREE, cogs, edge_length(outline.lawns) / _LENGTH_A_DEGREE))


def edge_harmonics(loops: Loops, degree: int, is_precise: bool = False) -> np.ndarray:
    """Return one lawn's a_ℓm up to `degree`, for m ≥ 0, in the order of ducc0 and healpy.

    Degree 0 is left at 0. Sides are divided to 0.5/`degree` radians at most. Each then gets the
    midpoint rule, or with `is_precise`, Gauss's two-point rule. Comparing shapes needs only the
    first, and computing a chance of success needs the second. The adjoint transform of spin 1 sums
    n·∇Y* over the nodes, and already divides by one factor of √(ℓ(ℓ + 1)).
    """
    from ducc0.sht import adjoint_synthesis_general

    arcs = arcs_of([divided(loop, 0.5 / degree) for loop in loops])
    shares, error = (GAUSS_2, _PRECISE_ERROR) if is_precise else ((0.5,), TRANSFORM_ERROR)
    polar, azimuth = to_polar(nodes := points_along(arcs, *shares))
    south = from_polar(polar + math.pi / 2, azimuth)
    inward = np.repeat(2 / len(shares) * arcs[:, POLE:LENGTH] * arcs[:, LENGTH:], len(shares), 0)
    gradient = np.array([dot(inward, south), dot(inward, np.cross(nodes, south))])
    places = np.column_stack([polar, azimuth])
    harmonics, _ = adjoint_synthesis_general(
        map=gradient, spin=1, lmax=degree, loc=places, epsilon=error
    )
    ells = np.triu_indices(degree + 1)[1]
    return harmonics / np.sqrt(np.maximum(ells * (ells + 1), 1))


def amplitudes_of(outline: Outline, problem: Problem) -> np.ndarray:
    """Return the square root of the power in each degree, averaged over the lawns.

    No rotation changes these amplitudes, so `likeness.is_same_shape` compares shapes by them.

    `comparable` rescales them to the total power of a lawn that covers half of the sphere.
    """
    degree = detail_degree(outline, problem)
    squares = np.mean([np.abs(edge_harmonics(loops, degree)) ** 2 for loops in outline.lawns], 0)
    power = summed_over_orders(squares, degree) / (4 * math.pi)
    return comparable(np.sqrt(np.abs(power)), problem.area)
