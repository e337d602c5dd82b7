"""Coulomb grids: antipodal pairs of repelling charges, relaxed from a seeded random start."""

import contextlib
from tokenize import TokenError
from zipfile import BadZipFile

import numpy as np

from hopper_mpi.grids.grid import random_directions, spacing
from hopper_mpi.support.compiled import compiled
from hopper_mpi.support.files import cache_folder
from hopper_mpi.support.writing import replacing

_STEPS = 300
#: How zipfile and numpy report an archive that is missing or damaged.
_DAMAGE = (OSError, EOFError, BadZipFile, KeyError, ValueError, RuntimeError, TokenError)


@compiled(fastmath=True)
def _repulsion(x: np.ndarray, y: np.ndarray, z: np.ndarray, soft: float, force: np.ndarray) -> None:
    """The 1/r² force on each charge from all others and their antipodes, but for a radial part."""
    two = np.float32(2)
    least = np.float32(soft)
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
    """Damped dynamics with a speed limit, which keeps the first close encounters stable."""
    h = spacing(size)
    charges = random_directions(size // 2, np.random.default_rng(size))
    velocity = np.zeros_like(charges)
    force = np.empty_like(charges)
    for step in range(_STEPS):
        _repulsion(*np.ascontiguousarray(charges.T, np.float32), (0.3 * h) ** 2, force)
        force -= charges * (force * charges).sum(axis=1, keepdims=True)
        velocity = (0.93 if step < 0.9 * _STEPS else 0.6) * velocity + 0.15 * h**3 * force
        velocity /= np.maximum(1, np.linalg.norm(velocity, axis=1, keepdims=True) / (0.3 * h))
        charges += velocity
        charges /= np.linalg.norm(charges, axis=1, keepdims=True)
    return np.concatenate([charges, -charges])


def coulomb_points(size: int) -> np.ndarray:
    """`size` unit vectors, from the cache if they are there and whole."""
    path = cache_folder() / f"coulomb-{size}-v1.npz"
    with contextlib.suppress(*_DAMAGE), np.load(path) as archive:  # the archive has a checksum
        return archive["points"]
    points = _relax(size)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft, draft.open("wb") as file:
            np.savez(file, points=points)
    return points
