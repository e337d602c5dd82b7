"""Triangular cogs against the hemisphere at θ = π/q, with no grid."""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from hopper_mpi.figures.plate import PALETTE, THEORY, Plate, column, panels
from hopper_mpi.model.shapes import cog_corners
from hopper_mpi.outlines.scoring.probability import outline_probability
from hopper_mpi.studies.common import Findings, antipodal_at
from hopper_mpi.support.tables import Row
from hopper_mpi.support.tracking import track

#: Decimals that are kept. The integral's own error is smaller.
_DIGITS = 11


def deficit(q: int, cogs: int, height: float) -> float:
    lawns = [[cog_corners(cogs, height)]]
    return outline_probability(lawns, antipodal_at(math.pi / q), 10.0**-_DIGITS) - (1 - 1 / q)


def _curve(q: int, cogs: int, heights: np.ndarray) -> tuple[list[Row], list[Row]]:
    """Rows at the heights and at every local maximum between them, and the latter alone."""
    values = {float(height): deficit(q, cogs, height) for height in heights}
    sampled = np.round(list(values.values()), _DIGITS)
    peaks = []
    for i in np.flatnonzero((sampled[1:-1] > sampled[:-2]) & (sampled[1:-1] > sampled[2:])):
        bounds = (heights[i], heights[i + 2])
        best = minimize_scalar(lambda h: -deficit(q, cogs, h), bounds=bounds, method="bounded")
        peaks.append(round(float(best.x), 5))
        values[peaks[-1]] = deficit(q, cogs, peaks[-1])
    rows = [
        {"q": q, "cogs": cogs, "height": height, "deficit": round(value, _DIGITS) + 0.0}
        for height, value in sorted(values.items())
    ]
    return rows, [row for row in rows if row["height"] in peaks]


def run(q: list[int], max_height: float, steps: int) -> Findings:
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
