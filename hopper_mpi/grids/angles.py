"""Convert sites that a user's table gives as two angles, in any of the usual conventions.

The readers of point files and of lawn tables both use this.
"""

import math

import numpy as np

from hopper_mpi.grids.columns import ANGLE_NAME
from hopper_mpi.grids.grid import from_polar
from hopper_mpi.support.errors import InputError

#: A table with an angle larger than this, which is a little over 2π, is taken to be in degrees.
_MOST_RADIANS = 7


def from_angles(table: np.ndarray, names: list[str]) -> np.ndarray:
    """Return unit vectors, shape (N, 3), from a `table` of two angles a row, shape (N, 2).

    One column is a polar angle or a latitude, and the other is an azimuth, in radians or degrees.
    `names` holds their two names, or is empty. Where the names do not settle the convention, the
    ranges of the values do. Raises InputError if neither does.
    """
    if len(stray := np.flatnonzero(~np.isfinite(table).all(axis=1))):
        raise InputError(f"An angle of point {stray[0] + 1} is not a finite number. Correct it.")
    kinds = [match and match.lastgroup for match in map(ANGLE_NAME.fullmatch, names)] or [None] * 2
    half_turn = 180 if np.abs(table).max() > _MOST_RADIANS else math.pi
    spans = np.ptp(table, axis=0) / half_turn
    # One column runs from pole to pole, and the other around the axis.
    named = [n for n in (0, 1) if kinds[n] in ("polar", "latitude") or kinds[1 - n] == "azimuth"]
    upright = named[0] if named else int(np.argmin(spans))
    around = 1 - upright
    polar = table[:, upright] * (math.pi / half_turn)
    if kinds[upright] == "latitude" or (kinds[upright] != "polar" and polar.min() < 0):
        polar = math.pi / 2 - polar
    # With no names, one column must span most of a half turn, and the other over a half turn and up
    # to a whole one. The 0.001 allows for rounding.
    is_clear = named or (0.6 < spans[upright] <= 1.001 and 1.001 < spans[around] <= 2.001)
    if not (is_clear and polar.min() >= -1e-3 and polar.max() <= math.pi + 1e-3):
        raise InputError(
            "It has two angles a line, but their ranges fit no one convention. Add a header: "
            "'polar azimuth' or 'latitude longitude', in either order, in radians or degrees."
        )
    return from_polar(polar, table[:, around] * (math.pi / half_turn))
