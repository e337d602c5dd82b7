"""The study `triangular-cogs`: zigzag lawns against the hemisphere at θ = π/q, with no grid.

A lawn is the region on which the grasshopper must land, and P is the chance that a jump of angle θ
succeeds. At θ = π/q the hemisphere is optimal, with P = 1 − 1/q. The study gives the equator 2q ± 1
triangular teeth, or cogs, and plots the deficit P − (1 − 1/q) against their height. The deficit
should never be positive.

`run` returns `Findings`: lines to print, and `Plate`s, which are figures with their tables. A `Row`
is a dict of one table row. A jump goes in a random direction. Lawns here are antipodal: they hold
one of each pair of opposite points, so the count of cogs is odd. P is integrated over the exact
boundary, and not summed on a grid of sites.
"""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from hopper_mpi.figures.plate import PALETTE, THEORY, Plate, column, panels
from hopper_mpi.model.shapes import cog_corners
from hopper_mpi.outlines.scoring.probability import outline_probability
from hopper_mpi.studies.common import Findings, antipodal_at
from hopper_mpi.support.tables import Row
from hopper_mpi.support.tracking import track

#: The number of decimals of P that are kept. The integral's tolerance is set to match.
_DIGITS = 11


def deficit(q: int, cogs: int, height: float) -> float:
    """Return P − (1 − 1/q) at θ = π/q, for `cogs` triangular cogs.

    `height` is the distance of their tips from the equator, in radians.
    """
    # One lawn, whose boundary is one loop through the tips of the cogs.
    lawns = [[cog_corners(cogs, height)]]
    return outline_probability(lawns, antipodal_at(math.pi / q), 10.0**-_DIGITS) - (1 - 1 / q)


def _curve(q: int, cogs: int, heights: np.ndarray) -> tuple[list[Row], list[Row]]:
    """Return rows of the deficit against height, and separately the rows of its local maxima.

    The first list has all the `heights`, in radians, and the maxima refined between them. `q` and
    `cogs` are as in `deficit`. A local maximum is a height at which cogs come closest to the
    hemisphere.
    """
    values = {float(height): deficit(q, cogs, height) for height in heights}
    # Round to the integral's tolerance, so that noise below it makes no false peaks.
    sampled = np.round(list(values.values()), _DIGITS)
    peaks = []
    for i in np.flatnonzero((sampled[1:-1] > sampled[:-2]) & (sampled[1:-1] > sampled[2:])):
        bounds = (heights[i], heights[i + 2])
        best = minimize_scalar(lambda h: -deficit(q, cogs, h), bounds=bounds, method="bounded")
        peaks.append(round(float(best.x), 5))
        values[peaks[-1]] = deficit(q, cogs, peaks[-1])
    rows = [
        # Adding 0.0 turns −0.0 into 0.0.
        {"q": q, "cogs": cogs, "height": height, "deficit": round(value, _DIGITS) + 0.0}
        for height, value in sorted(values.items())
    ]
    return rows, [row for row in rows if row["height"] in peaks]


def run(q: list[int], max_height: float, steps: int) -> Findings:
    """Plot the deficit of 2q ± 1 cogs for each `q`, in `steps` steps up to `max_height` radians."""
    heights = np.linspace(0, max_height, steps + 1).round(9)
    figure, (near, far) = panels(1, 2, (10, 4.2))
    rows, lines = [], []
    for n, cogs in track([(n, 2 * n + side) for n in q for side in (-1, 1)], "Integrating"):
        curve, peaks = _curve(n, cogs, heights)
        rows += curve
        colour = PALETTE[q.index(n) % len(PALETTE)]
        style: Row = {"color": colour, "linestyle": "-" if cogs < 2 * n else "--"}
        x = np.divide(column(curve, "height"), math.pi)
        y = np.array(column(curve, "deficit"))
        near.plot(x, y, label=f"q = {n}, {cogs} cogs", **style)
        far.plot(x[y < 0], -y[y < 0], **style)
        found = [f"{row['deficit']:.3e} at height {row['height']:.4f}" for row in peaks]
        lines.append(f"q = {n}, {cogs} cogs: local maximum {', '.join(found) or 'only at 0'}")
    near.axhline(0, **THEORY)
    near.set(xlabel="cog height / π", ylabel="P − (1 − 1/q)", ylim=(-1e-4, 5e-6))
    far.set(xlabel="cog height / π", ylabel="(1 − 1/q) − P", yscale="log", ylim=(1e-9, None))
    figure.legend(loc="outside upper center", ncols=4)
    lines.append(f"Largest deficit: {max(column(rows, 'deficit')):.1e}")
    return Findings([Plate("triangular-cogs", figure, rows)], lines)
