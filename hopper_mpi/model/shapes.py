"""Lawns given by formulas, and the numbers of cogs that suit a jump.

A lawn is the region on which the grasshopper starts and must land. The best ones are often
*cogwheels*, which are hemispheres or caps with a wavy edge; two opposite caps; or bands around an
axis. A cog is one period of the wave. An antipodal lawn holds one point of each opposite pair.

Most shapes here map unit vectors `points`, shape (n, 3), to heights, shape (n,). The lawn is the
highest part of the sphere, up to the wanted area. `outlines/formulas.py` makes starting lawns from
them, and the studies use them too. Angles, and a cog's `height`, are in radians.

A `problem` holds the `jump`, the lawn's `area` as a share of the sphere, and the `setup`, which
says whether lawns are antipodal. Its `symmetry` is k if lawns must be unchanged by a turn of 2π/k.
`jump.radius` is min(θ, π − θ), for a jump of angle θ. A *jump* is the grasshopper's move, and a
*start* is a lawn from which a search begins.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.grid import from_polar, to_polar
from hopper_mpi.model.areas import cap_sine, turn_spanned, twin_cap_radius
from hopper_mpi.model.problem import Problem

#: A function from unit vectors, shape (n, 3), to heights there. For a whole problem they have the
#: shape (layers, n): a layer for where jumps start and, with two lawns, one for where they should
#: land.
Heights = Callable[[np.ndarray], np.ndarray]
#: The first guess at the height of a cogwheel's cogs, as a share of min(θ, π − θ). Relaxing the
#: outline corrects it.
_WHEEL_HEIGHT = 0.5
#: The same first guess for the cogs of two opposite caps.
_CAP_HEIGHT = 0.3
#: A number of cogs is tried if it is within this many steps of the ideal, where a step is the gap
#: between allowed numbers. Raising it tries more starts, which fit the jump less well.
_COUNT_WINDOW = 0.8


class Cogs(NamedTuple):
    """The wave on a lawn's edge: `number` cogs around the axis."""

    number: int
    #: How many half cogs a jump along the edge spans. If that is odd, the cogs on which it lands
    #: must be offset by half a cog from those on which it starts.
    halves: int
    #: The wave's amplitude, in radians.
    height: float

    @property
    def is_offset(self) -> bool:
        """Return whether jumps land on cogs that are shifted by half a cog.

        That needs a second lawn, or a second cap, to land on.
        """
        return self.halves % 2 == 1

    def __str__(self) -> str:
        return f"{self.number} cogs, offset" if self.is_offset else f"{self.number} cogs"


def wave(azimuth: np.ndarray, cogs: int, height: float, phase: float | np.ndarray) -> np.ndarray:
    """Return how far a cogged edge lies from its circle at each azimuth.

    The wave has `cogs` periods around the axis, the amplitude `height`, and a `phase` in radians.
    """
    return height * np.cos(cogs * azimuth + phase)


def _counts(ideal: float, problem: Problem) -> list[int]:
    """Return the allowed numbers of cogs next to `ideal`, of which there are at most two.

    They are multiples of any symmetry of the problem, and odd if its lawns are antipodal.
    """
    least = problem.symmetry or 1
    step = 2 * least if problem.setup.is_antipodal else least
    if problem.setup.is_antipodal and least % 2 == 0:
        return []
    below = least + step * math.floor((ideal - least) / step + 1e-9)
    return [n for n in (below, below + step) if n > 1 and abs(n - ideal) < _COUNT_WINDOW * step]


def wheel_cogs(
    problem: Problem, halves: Sequence[int], number: int | None = None
) -> Iterator[Cogs]:
    """Yield the cogs of a cogwheel on which a jump spans about h half cogs, for h in `halves`.

    The ideal number is hπ/span, where span is the azimuth that a jump covers along the edge. A
    `number` that is not None is used instead. Nothing is yielded if the jump is wider than the
    lawn. Cogs pay when a jump from one lands on another, so each of these becomes a start. The edge
    is a circle of latitude, of the cap with the lawn's area.
    """
    radius = problem.jump.radius
    if (span := turn_spanned(radius, cap_sine(problem.area))) is None:
        return
    for half in halves:
        for count in [number] if number else _counts(half * math.pi / span, problem):
            # Finer cogs start lower. The exponent only shapes this first guess.
            yield Cogs(count, half, _WHEEL_HEIGHT * radius / half**0.25)


def cap_cogs(problem: Problem, halves: Sequence[int] = (1, 2)) -> Iterator[Cogs]:
    """Yield the cogs of two opposite caps on which a jump spans about h half cogs, h in `halves`.

    A long jump starts on one cap and lands on the other, so their cogs may be offset, as those of
    two lawns may. Each becomes a start. The ideal number is hπ sin ρ / `jump.radius`, for caps of
    radius ρ.
    """
    radius = problem.jump.radius
    for half in halves:
        for count in _counts(
            half * math.pi * math.sin(twin_cap_radius(problem.area)) / radius, problem
        ):
            yield Cogs(count, half, _CAP_HEIGHT * radius)


def cog_corners(cogs: int, height: float) -> np.ndarray:
    """Return the corners of a zigzag around the equator, with triangular cogs; shape (2·cogs, 3).

    They lie in turn `height` south and north of the equator.
    """
    steps = np.arange(2 * cogs)
    return from_polar(math.pi / 2 + height * (-1.0) ** steps, steps * math.pi / cogs)


def on_cogged_lawn(points: np.ndarray, cogs: int, height: float) -> np.ndarray:
    """Return a mask of the points that are north of the zigzag through `cog_corners`.

    The study of cog numbers starts from this lawn.
    """
    corners = cog_corners(cogs, height)
    normals = np.cross(corners, np.roll(corners, -1, axis=0))
    side = (to_polar(points)[1] * cogs / math.pi).astype(int) % (2 * cogs)
    return (points * normals[side]).sum(axis=-1) > 0


def hemisphere(points: np.ndarray) -> np.ndarray:
    """Return heights whose upper half is the northern hemisphere.

    A tiny tilt breaks the tie among sites on the equator, and splits them into two arcs. The
    hemisphere is the simplest lawn, and the best for a jump of 0.
    """
    return points[:, 2] + 1e-9 * points[:, 0] + 1e-12 * points[:, 1]


def cogwheel(
    points: np.ndarray, cogs: int, height: float, phase: float | np.ndarray = 0.0
) -> np.ndarray:
    """Return heights for a hemisphere with a sine wave as its edge: antipodal for odd `cogs`."""
    polar, azimuth = to_polar(points)
    return math.pi / 2 - polar + wave(azimuth, cogs, height, phase)


def bands(points: np.ndarray, count: int, cap: float = 0.75) -> np.ndarray:
    """Return heights for `count` bands around z, which are positive and negative in turn.

    The two polar caps count as bands, and their radius is `cap` times the width of the others. The
    default closely follows the sign of the Legendre polynomial P_ℓ for ℓ = count − 1. An even count
    gives an antipodal lawn.
    """
    polar = np.arccos(np.clip(hemisphere(points), -1, 1))
    widths = np.clip(polar * ((count - 2 + 2 * cap) / math.pi) - cap, -0.5, count - 1.5)
    widths -= 2 * np.rint(widths / 2)
    return math.pi * widths * (np.abs(widths) - 1)  # like −sin(π · widths), and much cheaper


def beaded_bands(points: np.ndarray, count: int, beads: int) -> np.ndarray:
    """Return heights for `count` bands that swell and narrow `beads` times around the axis.

    It is a start for jumps near π, where bands with wavy edges can beat plain ones.
    """
    x, y, _ = points.T
    # The factor sin⁴(polar angle) fades the beads out towards the poles.
    swell = (x * x + y * y) ** 2 * np.cos(beads * np.arctan2(y, x))
    return bands(points, count) + swell / 4


def oval_bands(points: np.ndarray, count: int, height: float) -> np.ndarray:
    """Return heights for `count` bands whose edges are oval, most of all near the poles.

    Each edge moves away from its pole along x, and towards it along y, by at most `height`. It is a
    start for jumps near π, where the polar caps are too wide just before another band fits in.
    """
    polar, azimuth = to_polar(points)
    stretch = np.minimum(height * np.cos(polar) ** 2, np.minimum(polar, math.pi - polar) / 2)
    moved = polar - np.sign(points[:, 2]) * stretch * np.cos(2 * azimuth)
    return bands(from_polar(moved, azimuth), count)


def two_caps(
    points: np.ndarray, cogs: int = 0, height: float = 0.0, phase: float = 0.0
) -> np.ndarray:
    """Return heights for a cap around each pole, with `cogs` cogs on each.

    With `phase` 0, the southern cap is the antipodal image of the northern. Otherwise `phase` is
    added to the argument of the southern cap's wave. It is a start for long jumps, which cross from
    one cap to the other.
    """
    # The final term of 1e-9 only breaks ties between sites of equal height.
    folded = points * np.where(points[:, 2:] < 0, -1, 1)
    return cogwheel(folded, cogs, height, phase * (points[:, 2] < 0)) + 1e-9 * points[:, 0]
