"""Formulas for a lawn that covers a share a of the sphere, which is called its area.

A lawn is the region on which the grasshopper starts and must land, and P is the chance that a jump
of angle θ does. Give the lawn the colour +1 and the rest −1, and let C be the mean product of the
colours at a jump's two ends. Then

    P = 1 − (1 − C)/4a.

A lawn and its complement have the same C, so an area above a half is solved as 1 − a. The power in
degree ℓ is the part of the mean square colour that lies in spherical harmonics of that degree.

Searches, bounds and analysis all use these formulas. Each is written to add no rounding error at a
= ½. Angles are in radians.
"""

import math
from typing import TypeVar

import numpy as np

from hopper_mpi.support.errors import InputError

#: The usual area, as a share of the sphere, and the only one that an antipodal lawn can have.
HALF = 0.5
#: The least share of the sphere that is accepted. A smaller lawn is as good as planar.
LEAST_AREA = 0.01
#: The greatest share that is accepted, which leaves a hole of `LEAST_AREA`.
MOST_AREA = 0.99
#: One probability, or an array of them.
Values = TypeVar("Values", float, np.ndarray)


def checked_area(area: float) -> float:
    """Return the area rounded to nine decimals, or raise InputError if it is out of range.

    Areas that agree to nine decimals count as the same. Readers of jobs and files pass each area
    through this.
    """
    if not LEAST_AREA <= round(area, 9) <= MOST_AREA:
        raise InputError(
            f"An area of {area:g} is out of range. Give the lawn's share of the sphere, from "
            f"{LEAST_AREA} to {MOST_AREA}: a lawn or a hole below that is as good as planar."
        )
    return round(area, 9)


def smaller(area: float) -> float:
    """Return the area of the lawn or of its complement, whichever is less.

    That is the area at which the lawn is searched for.
    """
    return min(area, round(1 - area, 9))


def lawn_sites(area: float, sites: int) -> int:
    """Return how many of a grid's `sites` a lawn of this area holds.

    A grid is a set of near-uniform sites on the sphere, and `sites` is their number.
    """
    return round(area * sites)


def magnetisation(area: float) -> float:
    """Return the mean colour, m = 2a − 1. Its square is the power in degree 0."""
    return 2 * area - 1


def cap_sine(area: float) -> float:
    """Return 2√(a(1 − a)), the sine of the radius of the spherical cap with this area.

    Its square, 1 − m², is the power above degree 0 of any lawn with this area. So it scales colours
    and amplitudes to their sizes at an area of a half.
    """
    return 2 * math.sqrt(area * (1 - area))


def cap_radius(area: float) -> float:
    """Return the angular radius of the spherical cap with this area."""
    return math.pi / 2 + math.asin(magnetisation(area))


def twin_cap_radius(area: float) -> float:
    """Return the radius of each of two equal caps with this area in all. It is π/3 at a half.

    A cap at each pole is one of the lawns from which a search starts.
    """
    return math.pi / 3 + (math.acos(1 - area) - math.acos(HALF))


def rescaled(probability: Values, total: float, area: float, to: float) -> Values:
    """Convert a lawn's P at `area` into the P of a lawn with the same C and the area `to`.

    (total − P) × area depends on C alone. `total` is the sum of the jump's weights, which is 1
    unless the jump is a weighted mix of angles. `probability` is that P, or an array of them.
    """
    return probability if area == to else total - (total - probability) * area / to


def cap_probability(theta: float, area: float) -> float:
    """Return the exact P of a spherical cap with this area, for jumps of `theta`.

    Fix the jump, and place the cap at random. It holds both ends if its centre is in the lens where
    the caps around the two ends overlap. So P is the lens's area over the cap's. It is the baseline
    that other lawns must beat.
    """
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
    """Return the difference in azimuth between two points `theta` apart on a circle of latitude.

    `sine` is the sine of the circle's angular radius. Return None if the circle is too small. It
    says how many waves of a cap's edge one jump spans.
    """
    if sine == 1:
        return theta
    return 2 * math.asin(math.sin(theta / 2) / sine) if math.sin(theta / 2) < sine else None
