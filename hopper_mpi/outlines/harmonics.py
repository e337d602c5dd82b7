"""The spherical harmonics of an outline, from an integral along its edge.

The colours s = ±1 have the gradient 2 n δ(edge), where n points into the lawn. So by Green's
identity, a_ℓm = ∫ s Y* = 2 ∮ n·∇Y* ds / ℓ(ℓ + 1).
"""

import math

import numpy as np

from hopper_mpi.grids.grid import from_polar, to_polar
from hopper_mpi.model.likeness import comparable
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import summed_over_orders
from hopper_mpi.outlines.outline import Loops, Outline, divided, dot, edge_length
from hopper_mpi.outlines.sides import GAUSS_2, LENGTH, POLE, arcs_of, points_along

#: The relative error of a transform. Shapes are told apart at 0.02.
TRANSFORM_ERROR = 1e-4
#: The same for harmonics that give P.
_PRECISE_ERROR = 1e-9
#: Even the plainest shape is compared up to this degree, as soft lawns are.
_LEAST_DEGREE = 83
#: Cogs are followed up to this degree. Finer ones are too low to show.
_MOST_COG_DEGREE = 256
#: Stripes of degree ℓ have an edge of length 4ℓ, so this much length a degree leaves some spare.
_LENGTH_A_DEGREE = 3


def detail_degree(outline: Outline, problem: Problem) -> int:
    """A degree that holds the outline's stripes, or its cogs if a jump spans up to two."""
    cogs = min(2.2 * math.tau / problem.jump.radius, _MOST_COG_DEGREE)
    return math.ceil(max(_LEAST_DEGREE, cogs, edge_length(outline.lawns) / _LENGTH_A_DEGREE))


def edge_harmonics(loops: Loops, degree: int, is_precise: bool = False) -> np.ndarray:
    """a_ℓm up to this degree for m ≥ 0, in the order of ducc0 and healpy. Degree 0 is left at 0.

    Each side is summed at its middle, or if it `is_precise`, at Gauss's two points.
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
    """The root of the power in each degree, for `likeness.is_same_shape`."""
    degree = detail_degree(outline, problem)
    squares = np.mean([np.abs(edge_harmonics(loops, degree)) ** 2 for loops in outline.lawns], 0)
    power = summed_over_orders(squares, degree) / (4 * math.pi)
    return comparable(np.sqrt(np.abs(power)), problem.area)
