"""Coulomb grids: antipodal pairs of repelling charges, relaxed from a seeded random start.

`catalogue.py` builds the grids named `coulomb:N` from these points. Each step costs O(N²), so the
points are cached on disk. Lengths are in units of the lattice spacing h = √(4π/N). Changing any of
the numbers below changes the grids. A grid is a set of near-uniform sites on the unit sphere, and
antipodal means opposite.
"""

import contextlib
from tokenize import TokenError
from zipfile import BadZipFile

import numpy as np

from hopper_mpi.grids.grid import random_directions, spacing
from hopper_mpi.support.compiled import compiled
from hopper_mpi.support.files import cache_folder
from hopper_mpi.support.writing import replacing

#: The number of steps of the dynamics. More give a more even grid, and take longer.
_STEPS = 300
#: Charges closer than this many spacings count as this far apart, which keeps forces finite.
_LEAST_DISTANCE = 0.3
#: The share of its velocity that a charge keeps in each early step. More lets charges travel
#: further, and settle more slowly.
_MOMENTUM = 0.93
#: The share that it keeps in the last steps, which is less so that the charges come to rest.
_LATE_MOMENTUM = 0.6
#: The share of the steps that use `_MOMENTUM`.
_EARLY_SHARE = 0.9
#: The velocity gained in a step, in spacings, from a force of 1/h². More is faster but less stable.
_STEP_SIZE = 0.15
#: The most that a charge moves in a step, in spacings. It keeps the first close encounters stable.
_SPEED_LIMIT = 0.3
#: How zipfile and numpy report an archive that is missing or damaged.
_DAMAGE = (OSError, EOFError, BadZipFile, KeyError, ValueError, RuntimeError, TokenError)


@compiled(fastmath=True)
def _repulsion(
    x: np.ndarray, y: np.ndarray, z: np.ndarray, least_square: float, force: np.ndarray
) -> None:
    """Overwrite `force`, shape (n, 3), with the repulsion from all charges and their antipodes.

    `x`, `y` and `z` are the float32 coordinates of n unit vectors r. The force on charge i is

        Σ_j r_j (1/|r_i + r_j|³ − 1/|r_i − r_j|³),

    which is Coulomb's without the terms along r_i, since those cannot move it on the sphere.
    Squared distances below `least_square` are raised to it.
    """
    two = np.float32(2)
    least = np.float32(least_square)
    for i in range(len(x)):
        fx = fy = fz = np.float32(0)
        for j in range(len(x)):
            dot = two * (x[i] * x[j] + y[i] * y[j] + z[i] * z[j])
            near, far = max(two - dot, least), max(two + dot, least)
            near, far = near * np.sqrt(near), far * np.sqrt(far)
            push = (near - far) / (near * far)
            fx, fy, fz = fx + push * x[j], fy + push * y[j], fz + push * z[j]
        force[i, 0], force[i, 1], force[i, 2] = fx, fy, fz


def _relax(size: int) -> np.ndarray:
    """Return `size` unit vectors, after damped dynamics. The second half negates the first.

    Each step adds the force along the sphere to the damped velocity, limits the speed, and moves
    the charges. `size` also seeds their random start.
    """
    h = spacing(size)
    charges = random_directions(size // 2, np.random.default_rng(size))
    velocity = np.zeros_like(charges)
    force = np.empty_like(charges)
    for step in range(_STEPS):
        _repulsion(*np.ascontiguousarray(charges.T, np.float32), (_LEAST_DISTANCE * h) ** 2, force)
        force -= charges * (force * charges).sum(axis=1, keepdims=True)
        velocity = (
            _MOMENTUM if step < _EARLY_SHARE * _STEPS else _LATE_MOMENTUM
        ) * velocity + _STEP_SIZE * h**3 * force
        velocity /= np.maximum(
            1, np.linalg.norm(velocity, axis=1, keepdims=True) / (_SPEED_LIMIT * h)
        )
        charges += velocity
        charges /= np.linalg.norm(charges, axis=1, keepdims=True)
    return np.concatenate([charges, -charges])


def coulomb_points(size: int) -> np.ndarray:
    """Return the grid's unit vectors, shape (size, 3), from the cache if it holds them intact.

    Otherwise compute them, and cache them if the folder can be written. `size` must be even.
    """
    path = cache_folder() / f"coulomb-{size}-v1.npz"
    with contextlib.suppress(*_DAMAGE), np.load(path) as archive:  # the archive has a checksum
        return archive["points"]
    points = _relax(size)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft, draft.open("wb") as file:
            np.savez(file, points=points)
    return points
