"""The potential u(x): the mean colour, ±1, of the places where a jump from x lands.

It needs only the points where the jump's circle crosses the outline.
"""

import math

import numpy as np

from hopper_mpi.model.jump import Jump
from hopper_mpi.outlines.crossings import contains
from hopper_mpi.outlines.outline import GENERIC, cross, unit
from hopper_mpi.outlines.sides import (
    BATCH,
    HEADING,
    LENGTH,
    START,
    STOP,
    Sides,
    along,
    leaves_near,
    meets,
    scratch,
)
from hopper_mpi.support.compiled import compiled

#: A jump of 0 or π has a potential that steps, which no smooth optimiser can follow.
_LEAST_RADIUS = 0.004


@compiled(fastmath=True)
def _around(
    sides: Sides, found: np.ndarray, x: float, y: float, z: float, cosine: float, chord: float
) -> float:
    """u at one point, or 2 if its circle, where the dot product is `cosine`, crosses nothing.

    The arcs on the lawn sum to the exits' azimuths less the entries', modulo 2π. Multiplying their
    directions as complex numbers takes that sum with a single arctangent.
    """
    sign = math.copysign(1.0, z)
    k = -1 / (sign + z)
    ex, ey, ez = 1 + sign * x * x * k, sign * x * y * k, -sign * x
    fx, fy, fz = x * y * k, sign + y * y * k, -y
    arcs, real, imaginary, crossings = sides.arcs, 1.0, 0.0, 0
    scale = 1 / math.sqrt(1 - cosine * cosine)
    for leaf in found:
        if not meets(sides.balls, leaf, x, y, z, chord, chord):
            continue
        after = along(arcs, sides.links[leaf, 1], START, x, y, z)
        for i in range(sides.links[leaf, 1], sides.links[leaf, 2]):
            before, after = after, along(arcs, i, STOP, x, y, z)
            if (
                min(before, after) > cosine
                or max(before, after) + arcs[i, LENGTH] ** 2 / 8 < cosine
            ):
                continue
            rise = along(arcs, i, HEADING, x, y, z)
            size = before * before + rise * rise
            enters, leaves = before <= cosine < after, after <= cosine < before
            if not (enters or leaves):  # it may dip into the circle and out again
                enters = leaves = size > cosine * cosine and 0 < rise < before * arcs[i, LENGTH]
            for turn in (1.0, -1.0):
                if enters if turn > 0 else leaves:
                    half = turn * math.sqrt(max(size - cosine * cosine, 0.0))
                    c, s = cosine * before + half * rise, cosine * rise - half * before
                    p = c * along(arcs, i, START, ex, ey, ez) + s * along(
                        arcs, i, HEADING, ex, ey, ez
                    )
                    q = c * along(arcs, i, START, fx, fy, fz) + s * along(
                        arcs, i, HEADING, fx, fy, fz
                    )
                    p, q = p * scale / size, q * turn * scale / size
                    real, imaginary = real * p - imaginary * q, real * q + imaginary * p
                    crossings += 1
    return math.atan2(-imaginary, -real) / math.pi if crossings else 2.0


@compiled()
def _potentials(
    sides: Sides, points: np.ndarray, radius: float, found: np.ndarray, values: np.ndarray
) -> None:
    chord, cosine = 2 * math.sin(radius / 2), math.cos(radius)
    for first in range(0, len(points), BATCH):
        near = found[: leaves_near(sides, points[first : first + BATCH], chord, chord, found)]
        for i in range(first, min(first + BATCH, len(points))):
            values[i] = _around(
                sides, near, points[i, 0], points[i, 1], points[i, 2], cosine, chord
            )


def potential(sides: Sides, points: np.ndarray, jump: Jump) -> np.ndarray:
    """Σ weight × u at each point. Fast if the points follow a curve."""
    total, values = np.zeros(len(points)), np.empty(len(points))
    for theta, weight in jump.terms:
        centres = points if theta <= math.pi / 2 else -points
        radius = max(min(theta, math.pi - theta), min(_LEAST_RADIUS, jump.radius))
        _potentials(sides, centres, radius, scratch(sides), values)
        if len(plain := np.flatnonzero(values == 2)):
            aside = unit(cross(centres[plain], GENERIC[None]))
            landings = math.cos(radius) * centres[plain] + math.sin(radius) * aside
            values[plain] = np.where(contains(sides, landings), 1, -1)
        total += weight * values
    return total
