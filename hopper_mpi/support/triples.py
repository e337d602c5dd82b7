"""Three-dimensional vectors as tuples (x, y, z), for compiled code, which cannot allocate arrays.

The kernels for grids, scoring and outlines use these for geometry on the unit sphere. numba copies
each function into its caller, so a call costs nothing.
"""

import math

import numpy as np

from hopper_mpi.support.compiled import inlined


@inlined
def row(table: np.ndarray, index: int, column: int) -> tuple:
    """Return `table[index, column : column + 3]` as a tuple."""
    return table[index, column], table[index, column + 1], table[index, column + 2]


@inlined
def dot(a: tuple, b: tuple) -> float:
    """Return the scalar product a · b."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: tuple, b: tuple) -> tuple:
    """Return the vector product a × b."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def blend(p: float, a: tuple, q: float, b: tuple) -> tuple:
    """Return p·a + q·b, for the scalars p and q."""
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]


@inlined
def unit(a: tuple) -> tuple:
    """Return a / |a|, or the zero vector if a is zero."""
    # The 1e-300 prevents a division by zero.
    return blend(1 / math.sqrt(dot(a, a) + 1e-300), a, 0.0, a)


@inlined
def plus(a: tuple, b: tuple) -> tuple:
    """Return a + b."""
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def minus(a: tuple, b: tuple) -> tuple:
    """Return a − b."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def chord(a: tuple, b: tuple) -> float:
    """Return the straight distance |a − b|, which is 2 sin(angle/2) for unit vectors."""
    return math.sqrt(dot(minus(a, b), minus(a, b)))


@inlined
def product(matrix: np.ndarray, a: tuple) -> tuple:
    """Return `matrix @ a`, for a matrix of shape (3, 3)."""
    return dot(row(matrix, 0, 0), a), dot(row(matrix, 1, 0), a), dot(row(matrix, 2, 0), a)
