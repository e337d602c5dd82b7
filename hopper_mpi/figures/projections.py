"""Project the sphere onto the page, for `globes.py` and `turning.py`.

The globe is an orthographic view of radius 1. The flat map is Hammer's equal-area projection, an
ellipse with half-axes 2 and 1. Positions on the page are complex numbers x + iy.

A lawn (the region on which the grasshopper must land) is bounded by loops of unit vectors, with the
lawn on their left. Each projection turns loops into rings, which are closed curves on the page to
be filled. Each also has an inverse, which gives the unit vector at every pixel.
"""

import functools
import math

import numpy as np

from hopper_mpi.grids.grid import frame, from_polar
from hopper_mpi.model.areas import smaller
from hopper_mpi.outlines.outline import Loops, divided
from hopper_mpi.outlines.tracing.flat import map_rings

#: The viewer's latitude, in radians. It is above the equator, so that the north pole shows.
TILT = math.radians(22)
#: The rotation into the viewer's frame. Its rows point right, up and at the viewer.
CAMERA = np.array(
    [[0, 1, 0], [-math.sin(TILT), 0, math.cos(TILT)], [math.cos(TILT), 0, math.sin(TILT)]]
)
#: The longest arc that is drawn as a straight line, in radians. Lowering it adds vertices.
_STEP = 0.04
#: A lawn, or a hole in one, counts as small up to this share of the sphere, and faces the viewer.
_SMALL = 0.3
#: The globe's rim: the unit circle, anticlockwise in steps of 2°.
_RIM = np.exp(1j * np.linspace(0, math.tau, 181))


def viewing_turn(axis: np.ndarray, area: float) -> np.ndarray:
    """Return the rotation R, shape (3, 3), for which `points @ R.T` shows a lawn well.

    The lawn's `axis` points up. A small lawn would then be near the rim, so its axis points at the
    viewer instead. `area` is the lawn's share of the sphere. Figures turn a lawn by R before they
    project it. `axis`, shape (3,), is the direction about which its pattern is arranged. `smaller`
    is min(area, 1 − area).
    """
    return frame(axis) if smaller(area) > _SMALL else CAMERA.T @ frame(axis)


def _filled_in(values: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Interpolate `values` linearly, in max(1, ⌈steps[i]⌉) steps from value i to value i + 1.

    The extra points let an edge follow a curve on the page, such as the rim.
    """
    reached = np.append(0, np.maximum(np.ceil(steps), 1).cumsum())
    return np.interp(np.arange(reached[-1] + 1), reached, values)


def globe_rings(loops: Loops) -> list[np.ndarray]:
    """Return the complex rings that enclose the visible part of a lawn on the globe.

    Points on the far side are pushed out to the rim, which keeps the winding number of every
    visible point.
    """
    rings = []
    for loop in loops:
        x, y, depth = CAMERA @ np.vstack([fine := divided(loop, _STEP), fine[:1]]).T
        sizes = np.where(depth > 0, np.hypot(x, y), 1)
        turns = np.unwrap(np.arctan2(y, x))
        steps = np.abs(np.diff(turns)) / _STEP * (depth[1:] < 0)
        rings.append(_filled_in(sizes, steps) * np.exp(1j * _filled_in(turns, steps)))
    # If the farthest point is on the lawn, the rings enclose the rest, and their signed area is
    # negative. Adding the rim then fills the lawn. Near zero area, the sign cannot be trusted.
    area = sum((ring[:-1].conj() * ring[1:]).imag.sum() for ring in rings) / 2
    if abs(area) < 1e-3:
        return [_RIM] if _holds_near_side(loops) else []
    return [*rings, _RIM] if area < 0 else rings


def _holds_near_side(loops: Loops) -> bool:
    """Tell whether the lawn contains the point nearest to the viewer.

    If no edge of the lawn is in view, that point gives the colour of the whole globe.
    """
    from hopper_mpi.outlines.crossings import contains
    from hopper_mpi.outlines.sides import sides_of

    return bool(contains(sides_of(loops), CAMERA[2:])[0])


def _hammer(longitudes: np.ndarray, latitudes: np.ndarray) -> np.ndarray:
    """Return the complex positions on the flat map of these angles, which are in radians."""
    scale = np.sqrt(1 + np.cos(latitudes) * np.cos(longitudes / 2))
    return (2 * np.cos(latitudes) * np.sin(longitudes / 2) + 1j * np.sin(latitudes)) / scale


def flat_rings(loops: Loops) -> list[np.ndarray]:
    """Return the complex rings that enclose a lawn on the flat map."""
    rings = []
    for ring in map(np.radians, map_rings(loops, _STEP)):
        # Meridians are curved on this map, so long steps in latitude are subdivided.
        steps = np.abs(np.diff(ring[:, 1])) / _STEP
        rings.append(_hammer(*(_filled_in(angles, steps) for angles in ring.T)))
    return rings


def globe_lines() -> list[np.ndarray]:
    """Return complex polylines: the rim, then the visible parts of meridians and the equator.

    They are drawn over a lawn, as the globe's border and graticule.
    """
    along = np.linspace(0, math.pi, 61)
    # Eight meridians, 45° apart, each sampled in steps of 3°.
    lines = [from_polar(along, np.full(61, turn)) for turn in np.arange(0.5, 8) * math.pi / 4]
    lines.append(from_polar(np.full(61, math.pi / 2), along - math.pi / 2))
    seen = [line[line[:, 2] > 0] for line in (line @ CAMERA.T for line in lines)]
    return [_RIM, *(line[:, 0] + 1j * line[:, 1] for line in seen if len(line))]


def flat_lines() -> list[np.ndarray]:
    """Return a list of one complex polyline, the ellipse that borders the flat map.

    It is a list to match `globe_lines`, so that either projection is drawn in the same way.
    """
    return [_RIM + _RIM.real]


@functools.cache
def globe_pixels(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the unit vectors seen in a square image of the globe, and the mask of their pixels.

    The shapes are (n, 3) and (size, size), with the top row first. Both arrays are cached. `size`
    is the image's width in pixels. A lawn with no loops is drawn by looking up its colour at these
    vectors.
    """
    right, up = np.meshgrid(np.linspace(-1, 1, size), np.linspace(1, -1, size))
    inside = right**2 + up**2 < 1
    right, up = right[inside], up[inside]
    return np.column_stack([right, up, np.sqrt(1 - (right**2 + up**2))]) @ CAMERA, inside


@functools.cache
def flat_pixels(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the same as `globe_pixels` for the flat map, with a mask of shape (size, 2 × size)."""
    x, y = np.meshgrid(np.linspace(-1, 1, 2 * size), np.linspace(1, -1, size))
    inside = x**2 + y**2 < 1
    x, y = x[inside], y[inside]
    # Invert Hammer's projection, with x and y scaled so that its ellipse is the unit disc.
    z = np.sqrt(1 - (x**2 + y**2) / 2)
    azimuth = 2 * np.arctan2(math.sqrt(2) * z * x, 2 * z**2 - 1)
    return from_polar(np.arccos(np.clip(math.sqrt(2) * z * y, -1, 1)), azimuth), inside
