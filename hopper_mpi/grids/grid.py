"""A grid: near-uniform sites on the unit sphere."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_GENERIC_DIRECTION = np.array([0.2718281828, 0.5772156649, 0.7692307692])


def spacing(size: int) -> float:
    """The lattice spacing h, in radians, of a grid of `size` sites."""
    return math.sqrt(4 * math.pi / size)


@dataclass(frozen=True, eq=False)
class Grid:
    """A named set of sites. `points` holds unit vectors, float64, shape (N, 3)."""

    name: str
    points: np.ndarray

    def __repr__(self) -> str:
        return f"Grid({self.name!r}, {self.size} sites)"

    @property
    def size(self) -> int:
        return len(self.points)

    @property
    def spacing(self) -> float:
        """The lattice spacing h = √(4π/N), in radians."""
        return spacing(self.size)

    @cached_property
    def antipodes(self) -> np.ndarray | None:
        """The index of each site's antipode, shape (N,), or None if some site has none."""
        # Sorted along a direction, a site and its antipode take mirrored places, barring ties.
        order = np.argsort(self.points @ _GENERIC_DIRECTION).astype(np.int32)
        partner = np.empty_like(order)
        partner[order] = order[::-1]
        if self._opposite(partner):
            return partner
        from scipy.spatial import KDTree

        partner = KDTree(self.points).query(-self.points)[1].astype(np.int32)
        return partner if self._opposite(partner) else None

    def _opposite(self, partner: np.ndarray) -> bool:
        return all(np.abs(axis + axis[partner]).max() < 1e-9 for axis in self.points.T)


def from_polar(polar: np.ndarray, azimuth: np.ndarray) -> np.ndarray:
    """Unit vectors, shape (..., 3), from polar and azimuthal angles."""
    radius = np.sin(polar)
    parts = np.broadcast_arrays(radius * np.cos(azimuth), radius * np.sin(azimuth), np.cos(polar))
    return np.stack(parts, axis=-1)


def to_polar(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Polar angles in [0, π] and azimuths in [0, 2π) of unit vectors, shape (..., 3)."""
    x, y, z = np.moveaxis(points, -1, 0)
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x) % (2 * np.pi)


def frame(axis: np.ndarray) -> np.ndarray:
    """A rotation matrix R such that `points @ R.T` has `axis` as its north pole."""
    z = axis / np.linalg.norm(axis)
    x = np.eye(3)[np.argmin(np.abs(z))]
    x = x - z * (x @ z)
    x /= np.linalg.norm(x)
    return np.array([x, np.cross(z, x), z])


def random_directions(count: int, rng: np.random.Generator) -> np.ndarray:
    """Uniform unit vectors, shape (count, 3)."""
    vectors = rng.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def jump_ends(starts: np.ndarray, theta: float, heading: np.ndarray | float) -> np.ndarray:
    """Where jumps of θ land, from unit vectors of shape (n, 3), turning from south to east."""
    polar, azimuth = to_polar(starts)
    south = from_polar(polar + math.pi / 2, azimuth)
    along = np.cos(heading) * south.T + np.sin(heading) * np.cross(starts, south).T
    return math.cos(theta) * starts + math.sin(theta) * along.T
