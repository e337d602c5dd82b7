"""The sphere on the page: a globe of radius 1, and an equal-area map of half-axes 2 and 1.

Each takes loops to closed rings, with the lawn on their left; and pixels to points.
"""

import functools
import math

import numpy as np

from hopper_mpi.grids.grid import frame, from_polar
from hopper_mpi.model.areas import smaller
from hopper_mpi.outlines.outline import Loops, divided
from hopper_mpi.outlines.tracing.flat import map_rings

#: The globe is seen from so far above the equator. The rows point right, up and at the viewer.
TILT = math.radians(22)
CAMERA = np.array(
    [[0, 1, 0], [-math.sin(TILT), 0, math.cos(TILT)], [math.cos(TILT), 0, math.sin(TILT)]]
)
#: In radians: a step over which an arc is as good as straight.
_STEP = 0.04
#: A lawn or a hole up to this share of the sphere.
_SMALL = 0.3
_RIM = np.exp(1j * np.linspace(0, math.tau, 181))


def viewing_turn(axis: np.ndarray, area: float) -> np.ndarray:
    """The lawn's axis points up. A small lawn would then be on the rim, so it faces the viewer."""
    return frame(axis) if smaller(area) > _SMALL else CAMERA.T @ frame(axis)


def _filled_in(values: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The values, interpolated with so many steps from each to the next."""
    reached = np.append(0, np.maximum(np.ceil(steps), 1).cumsum())
    return np.interp(np.arange(reached[-1] + 1), reached, values)


def globe_rings(loops: Loops) -> list[np.ndarray]:
    """Rings of complex numbers. The far side is pushed out to the rim, which keeps windings."""
    rings = []
    for loop in loops:
        x, y, depth = CAMERA @ np.vstack([fine := divided(loop, _STEP), fine[:1]]).T
        sizes = np.where(depth > 0, np.hypot(x, y), 1)
        turns = np.unwrap(np.arctan2(y, x))
        steps = np.abs(np.diff(turns)) / _STEP * (depth[1:] < 0)
        rings.append(_filled_in(sizes, steps) * np.exp(1j * _filled_in(turns, steps)))
    # With the far pole on the lawn, the rings go around all that is off it.
    area = sum((ring[:-1].conj() * ring[1:]).imag.sum() for ring in rings) / 2
    if abs(area) < 1e-3:
        return [_RIM] if _holds_near_side(loops) else []
    return [*rings, _RIM] if area < 0 else rings


def _holds_near_side(loops: Loops) -> bool:
    from hopper_mpi.outlines.crossings import contains
    from hopper_mpi.outlines.sides import sides_of

    return bool(contains(sides_of(loops), CAMERA[2:])[0])


def _hammer(longitudes: np.ndarray, latitudes: np.ndarray) -> np.ndarray:
    scale = np.sqrt(1 + np.cos(latitudes) * np.cos(longitudes / 2))
    return (2 * np.cos(latitudes) * np.sin(longitudes / 2) + 1j * np.sin(latitudes)) / scale


def flat_rings(loops: Loops) -> list[np.ndarray]:
    rings = []
    for ring in map(np.radians, map_rings(loops, _STEP)):
        steps = np.abs(np.diff(ring[:, 1])) / _STEP
        rings.append(_hammer(*(_filled_in(angles, steps) for angles in ring.T)))
    return rings


def globe_lines() -> list[np.ndarray]:
    """The rim, and the near parts of the equator and of some meridians."""
    along = np.linspace(0, math.pi, 61)
    lines = [from_polar(along, np.full(61, turn)) for turn in np.arange(0.5, 8) * math.pi / 4]
    lines.append(from_polar(np.full(61, math.pi / 2), along - math.pi / 2))
    seen = [line[line[:, 2] > 0] for line in (line @ CAMERA.T for line in lines)]
    return [_RIM, *(line[:, 0] + 1j * line[:, 1] for line in seen if len(line))]


def flat_lines() -> list[np.ndarray]:
    return [_RIM + _RIM.real]


@functools.cache
def globe_pixels(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The point at each pixel of a mask, and that mask."""
    right, up = np.meshgrid(np.linspace(-1, 1, size), np.linspace(1, -1, size))
    inside = right**2 + up**2 < 1
    right, up = right[inside], up[inside]
    return np.column_stack([right, up, np.sqrt(1 - (right**2 + up**2))]) @ CAMERA, inside


@functools.cache
def flat_pixels(size: int) -> tuple[np.ndarray, np.ndarray]:
    x, y = np.meshgrid(np.linspace(-1, 1, 2 * size), np.linspace(1, -1, size))
    inside = x**2 + y**2 < 1
    x, y = x[inside], y[inside]
    z = np.sqrt(1 - (x**2 + y**2) / 2)
    azimuth = 2 * np.arctan2(math.sqrt(2) * z * x, 2 * z**2 - 1)
    return from_polar(np.arccos(np.clip(math.sqrt(2) * z * y, -1, 1)), azimuth), inside
