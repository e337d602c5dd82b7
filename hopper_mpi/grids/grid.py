"""The `Grid`, a set of near-uniform sites on the unit sphere, and basic spherical geometry.

On a grid, a lawn (the region on which the grasshopper must land) is a subset of the N sites. Each
site stands for the same area h², where h = √(4π/N) is the lattice spacing. The antipode of a site
is the point opposite to it. Nearly every layer uses this file. Angles are in radians.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hopper_mpi.support.errors import InputError

#: The name that asks for no grid, so that a lawn is found only as an outline on the sphere.
NO_GRID = "none"
#: An arbitrary direction, off every grid's axes, so that sites rarely tie when sorted along it.
_GENERIC_DIRECTION = np.array([0.2718281828, 0.5772156649, 0.7692307692])


def spacing(size: int) -> float:
    """Return the lattice spacing h, in radians, of a grid of `size` sites."""
    return math.sqrt(4 * math.pi / size)


def unit_vectors(given: Any, subject: str, fewest: int = 0) -> np.ndarray:
    """Return a user's points as float64, shape (n, 3), or raise InputError.

    There must be at least `fewest`, each of length near 1. `subject` names them in the message.
    """
    try:
        points = np.atleast_2d(np.ascontiguousarray(given, np.float64))
    except (TypeError, ValueError):
        points = np.empty((0, 0))
    if points.ndim != 2 or points.shape[1] != 3 or len(points) < fewest:
        raise InputError(f"{subject} must be numbers of shape (N, 3).")
    squares = np.einsum("ij,ij->i", points, points)
    if len(stray := np.flatnonzero(~((squares > 0.999) & (squares < 1.001)))):
        raise InputError(
            f"{subject} are not unit vectors: {len(stray):,} are off the sphere, "
            f"from point {stray[0] + 1} on. Divide each by its length."
        )
    return points


def _checked(given: Any, name: str) -> np.ndarray:
    """Return the points of the grid `name`, checked and read-only.

    A writable array is copied, so that its owner cannot invalidate what the grid has cached.
    """
    points = unit_vectors(given, f"The points of grid {name!r}", fewest=2)
    points = points.copy() if points.flags.writeable else points
    points.flags.writeable = False
    return points


def frozen(points: np.ndarray) -> np.ndarray:
    """Make an array that nobody else holds read-only, in place, so that a Grid need not copy it."""
    points.flags.writeable = False
    return points


@dataclass(frozen=True, eq=False)
class Grid:
    """A named set of sites. `points` holds read-only unit vectors, float64, shape (N, 3).

    >>> import hopper_mpi as hop
    >>> grid = hop.Grid("mine", hop.build_grid("healpix:4").points[::-1])
    >>> grid.size, round(grid.spacing, 3)  # radians
    (192, 0.256)
    """

    name: str
    points: np.ndarray
    _derived: dict[str, Any] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", _checked(self.points, self.name))

    def derived(self, name: str, build: Callable[[], Any]) -> Any:
        """Return `build()`, which must depend only on the points, cached under `name`.

        The cache is part of the grid, and so goes with it to other processes.
        """
        if name not in self._derived:
            self._derived[name] = build()
        return self._derived[name]

    def __repr__(self) -> str:
        return f"Grid({self.name!r}, {self.size} sites)"

    def has_points_of(self, other: "Grid") -> bool:
        """Return whether the grids have the same points in the same order, whatever the names.

        A lawn on one is then the same lawn on the other.
        """
        if self is other:
            return True
        return self.size == other.size and bool(np.abs(self.points - other.points).max() < 1e-12)

    @property
    def is_on_the_sphere(self) -> bool:
        """Whether the points are unit vectors to 1e-6, as a results file needs."""
        return self.derived(
            "unit", lambda: np.abs(np.linalg.norm(self.points, axis=1) - 1).max() <= 1e-6
        )

    @property
    def size(self) -> int:
        """The number of sites, N."""
        return len(self.points)

    @property
    def spacing(self) -> float:
        """The lattice spacing h = √(4π/N), in radians."""
        return spacing(self.size)

    @property
    def antipodes(self) -> np.ndarray | None:
        """The index of each site's antipode, shape (N,), or None if some site has none."""
        return self.derived("antipodes", self._find_antipodes)

    def _find_antipodes(self) -> np.ndarray | None:
        """Match each site to its antipode by sorting, or failing that with a k-d tree."""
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
        """Return whether the site `partner[i]` is opposite to the site i, for every i."""
        return all(np.abs(axis + axis[partner]).max() < 1e-9 for axis in self.points.T)


def from_polar(polar: np.ndarray, azimuth: np.ndarray) -> np.ndarray:
    """Return unit vectors, shape (..., 3), from polar angles and azimuths that broadcast."""
    radius = np.sin(polar)
    parts = np.broadcast_arrays(radius * np.cos(azimuth), radius * np.sin(azimuth), np.cos(polar))
    return np.stack(parts, axis=-1)


def to_polar(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the polar angles in [0, π] and azimuths in [0, 2π) of unit vectors, shape (..., 3)."""
    x, y, z = np.moveaxis(points, -1, 0)
    azimuth = np.arctan2(y, x)  # `hypot` and `%` would each cost as much again
    return np.arctan2(np.sqrt(x * x + y * y), z), azimuth + 2 * np.pi * (azimuth < 0)


def frame(axis: np.ndarray) -> np.ndarray:
    """Return a rotation matrix R such that `points @ R.T` has `axis` as its north pole.

    It is used to view or to build a lawn about an axis other than z.
    """
    z = axis / np.linalg.norm(axis)
    x = np.eye(3)[np.argmin(np.abs(z))]
    x = x - z * (x @ z)
    x /= np.linalg.norm(x)
    return np.array([x, np.cross(z, x), z])


def random_directions(count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw uniform unit vectors, shape (count, 3).

    They serve as random poles, and as the first positions of a grid's repelling charges.
    """
    vectors = rng.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def jump_ends(
    starts: np.ndarray, theta: np.ndarray | float, heading: np.ndarray | float
) -> np.ndarray:
    """Return where jumps of angle `theta` land, from the unit vectors `starts`, shape (n, 3).

    `heading` is 0 for south and π/2 for east. Both angles are scalars or have the shape (n,). A
    jump is a move along a great circle. This is used to sample jumps, and to probe around a point.
    """
    polar, azimuth = to_polar(starts)
    south = from_polar(polar + math.pi / 2, azimuth)
    along = np.cos(heading) * south.T + np.sin(heading) * np.cross(starts, south).T
    return (np.cos(theta) * starts.T + np.sin(theta) * along).T


def known_as(grid: Grid, known: dict[str, Grid]) -> Grid:
    """Return the grid in `known` that has the same points as `grid`, adding one if need be.

    `known` maps names to grids. A new grid whose name is taken gets a suffix, such as "~2". Results
    that are stored or exported together thus share one copy of each grid, under a unique name.
    """
    if same := next(filter(grid.has_points_of, known.values()), None):
        return same
    name = grid.name
    copy = 1
    while name in known:
        copy += 1
        name = f"{grid.name}~{copy}"
    known[name] = grid if name == grid.name else Grid(name, grid.points)
    return known[name]


def turned(points: np.ndarray, angle: float) -> np.ndarray:
    """Return the points, shape (..., 3), rotated eastwards about z by `angle`.

    It is used to make or to check the copies of a lawn that has rotational symmetry.
    """
    cos, sin = math.cos(angle), math.sin(angle)
    return points @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
