"""Lawns that cover a share a of the sphere. Each formula is exact at a half, with no rounding.

With C the mean product of the colours ±1 at a jump's two ends, P = 1 − (1 − C)/4a. A lawn and its
complement have the same C, so an area above a half is solved as 1 − a.
"""

import math
from typing import TypeVar

import numpy as np

from hopper_mpi.support.errors import InputError

HALF = 0.5
LEAST_AREA, MOST_AREA = 0.01, 0.99
Values = TypeVar("Values", float, np.ndarray)


def checked_area(area: float) -> float:
    """The area to nine decimals, if it is in range. Areas that agree so far are the same."""
    if not LEAST_AREA <= round(area, 9) <= MOST_AREA:
        raise InputError(
            f"An area of {area:g} is out of range. Give the lawn's share of the sphere, from "
            f"{LEAST_AREA} to {MOST_AREA}: a lawn or a hole below that is as good as planar."
        )
    return round(area, 9)


def smaller(area: float) -> float:
    """The area of the lawn or of its complement, whichever is less."""
    return min(area, round(1 - area, 9))


def lawn_sites(area: float, sites: int) -> int:
    return round(area * sites)


def magnetisation(area: float) -> float:
    """The mean colour, m. Its square is the power in degree 0."""
    return 2 * area - 1


def cap_sine(area: float) -> float:
    """The sine of the radius of the cap with this area. Its square is the power above degree 0."""
    return 2 * math.sqrt(area * (1 - area))


def cap_radius(area: float) -> float:
    return math.pi / 2 + math.asin(magnetisation(area))


def twin_cap_radius(area: float) -> float:
    """The radius of each of two caps that have this area together. It is π/3 at a half."""
    return math.pi / 3 + (math.acos(1 - area) - math.acos(HALF))


def rescaled(probability: Values, total: float, area: float, to: float) -> Values:
    """The P at another area of a lawn with the same C. `total` is the sum of the jump's weights."""
    return probability if area == to else total - (total - probability) * area / to


def cap_probability(theta: float, area: float) -> float:
    """Both ends of a jump are in a random cap as often as its centre is in the lens near both."""
    if area == HALF:
        return 1 - theta / math.pi
    if area > HALF:
        return rescaled(cap_probability(theta, 1 - area), 1, 1 - area, area)
    radius = cap_radius(area)
    if theta >= 2 * radius:
        return 0.0
    corner = math.acos(math.sin(theta / 2) / math.sin(radius))
    side = math.acos(math.tan(theta / 2) / math.tan(radius))
    return (corner - math.cos(radius) * side) / (math.pi * area)


def turn_spanned(theta: float, sine: float) -> float | None:
    """The azimuth between two points θ apart, on a circle whose radius has this sine."""
    if sine == 1:
        return theta
    return 2 * math.asin(math.sin(theta / 2) / sine) if math.sin(theta / 2) < sine else None
