"""Step 1 of an inequality's proof: a region that holds a rotated copy of every lawn.

A spectral inequality limits Σ w c², where c are the coefficients of a lawn's colours, s = ±1, in
real harmonics of degree ℓ and order m. A *band* is one degree of one *class*: the odd or the even
degrees, or the sum or the difference of two lawns. `covering` must search all coefficients of the
*rewarded* bands, those with w > 0. The *frame* uses symmetry to shrink that search.

Turning or mirroring a lawn changes no power. Nor does changing the sign of a whole class: for odd
degrees that is a swap of x and −x, or of the two lawns, and at an area of a half s → −s is allowed.
docs/bounds.md gives the argument.

A `setup` is the rule that lawns obey: one antipodal lawn, which holds one point of each opposite
pair; two such lawns; or one lawn of any shape. A band's `kind` names its class.
"""

import math
from typing import NamedTuple

import numpy as np

from hopper_mpi.bounds.certificate import Band
from hopper_mpi.bounds.spectral.nodes import tables
from hopper_mpi.model.areas import HALF
from hopper_mpi.model.problem import Setup

#: A box is dropped only if a row exceeds this all over it. A row's rounding is under 1e-11.
_MARGIN = 1e-9
#: The float 2a − 1 is within this of the mean colour, for the exact area a that it stands for.
_AREA_ERROR = 1e-14


class Frame(NamedTuple):
    """A box of coefficients c, and rows r with r·c ≤ 0. Each column has a (band, m) in `labels`."""

    labels: list[tuple[Band, int]]
    low: np.ndarray
    high: np.ndarray
    rows: np.ndarray

    def rules_out(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return whether each box, a row of `low` and `high`, breaks some row at all its points.

        `covering` drops such boxes, since every lawn has a copy that obeys all the rows.
        """
        ends = np.hstack([low, high])
        least = ends @ np.hstack([self.rows.clip(min=0), self.rows.clip(max=0)]).T
        return least.max(axis=1, initial=0) > _MARGIN


def _below_the_pole(degree: int, can_negate: bool) -> np.ndarray:
    """Return rows r, over m = −ℓ, …, ℓ, for which r·c ≤ 0 says h(node) ≤ h(north pole).

    h is the lawn's part in this degree, and there is a row for each of some fixed nodes. If h
    `can_negate`, further rows say the same of −h(node). Any lawn can be turned so that h is highest
    at the pole, so the rows may be assumed.
    """
    legendre, waves, _ = tables(2 * degree + 2, degree)
    orders = np.arange(-degree, degree + 1)
    heights = legendre[abs(orders), degree, :, None] * waves[orders, None]
    rows = heights.reshape(len(orders), -1).T
    rows = np.vstack([rows, -rows]) if can_negate else rows
    return rows - math.sqrt(2 * degree + 1) * (orders == 0)


def frame_for(rewarded: list[Band], setup: Setup, area: float) -> Frame:
    """Return the frame in which the first of the `rewarded` bands is highest at the north pole.

    Its columns are those bands' coefficients. A lawn that need not be antipodal has a last column
    for degree 0, which `area`, its share of the sphere, fixes.
    """

    def can_negate(band: Band) -> bool:
        """Return whether the band's class may change sign without changing the area."""
        return band.degree % 2 == 1 or area == HALF

    def place(band: Band, m: int) -> int:
        """Return the column of the band's coefficient of order m."""
        return labels.index((band, m))

    labels = [(band, m) for band in rewarded for m in range(-band.degree, band.degree + 1)]
    if setup is Setup.NON_ANTIPODAL:
        labels.append((Band(0, 1), 0))
    low, high = np.full(len(labels), -1.0), np.full(len(labels), 1.0)
    if setup is Setup.NON_ANTIPODAL:
        low[-1], high[-1] = 2 * area - 1 - _AREA_ERROR, 2 * area - 1 + _AREA_ERROR

    # At its highest point, a function of mean 0 is not negative, and has no slope.
    pole = rewarded[0]
    low[place(pole, 0)] = 0
    for m in (1, -1):
        low[place(pole, m)] = high[place(pole, m)] = 0
    rows = np.zeros((0, len(labels)))
    if pole.degree > 1:
        heights = _below_the_pole(pole.degree, can_negate(pole))
        rows = np.pad(heights, [(0, 0), (0, len(labels) - heights.shape[1])])

    # The other class, if there is one, can change its sign by itself.
    others = [band for band in rewarded if band.kind != pole.kind and can_negate(band)]
    if others:
        low[place(others[0], 0)] = 0

    # A turn about z makes the wave m = k of one degree k a cosine. A dipole at the pole has none.
    turned = next((band for band in rewarded if band != pole or band.degree > 1), None)
    if turned:
        k = turned.degree
        low[place(turned, k)] = low[place(turned, -k)] = high[place(turned, -k)] = 0
    if turned and turned.degree > 2:
        # Turns by 2π/k and a mirror remain, which bring the phase of m = k − 1 into [0, π/k].
        cosine, sine = place(turned, k - 1), place(turned, 1 - k)
        low[cosine] = low[sine] = 0
        wedge = np.zeros(len(labels))
        wedge[[cosine, sine]] = -math.sin(math.pi / k), math.cos(math.pi / k)
        rows = np.vstack([rows, wedge])
    return Frame(labels, low, high, rows)
