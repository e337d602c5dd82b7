"""The study `near-pi`: how the best P approaches 2/3 as δ = π − θ shrinks.

P is the chance that a jump of exactly θ from the lawn lands on it, computed with no grid. The lawn
is antipodal (it holds one of each pair of opposite points), and near π the best is striped.
"Parallels" are stripes bounded by circles of latitude, and a "free" outline may have any shape. The
deficit of each is fitted to

    2/3 − P = δ² (level + slope × ln(1/δ)).

The lawn is the region on which the grasshopper must land, and an outline is its exact boundary.
`effort` names a preset for how hard to work: "quick", "normal" or "deep". `make_settings` is called
first only to refuse a bad one. `seed` seeds the random numbers. `run` returns `Findings`: lines to
print, and `Plate`s, which are figures with their tables. A `Row` is a dict of one table row. A grid
would be a finite set of sites in place of the sphere. The search is the program's numerical
optimisation of the outline.
"""

import math

import numpy as np

from hopper_mpi.api.points import optimise
from hopper_mpi.figures.plate import THEORY, Plate, column, panels, series
from hopper_mpi.jobs.job import make_settings
from hopper_mpi.model.jump import over_pi
from hopper_mpi.outlines.relaxing.parallels import best_parallels
from hopper_mpi.outlines.relaxing.sharpen import STRAIGHT
from hopper_mpi.studies.common import Findings, antipodal_at
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.tables import Row, format_table
from hopper_mpi.support.tracking import track

#: The legend's text for each kind of lawn, by the prefix of its columns in the table.
_LABELS = {"parallels": "parallels", "free": "best free outline"}


def _row(theta: float, effort: str, seed: int) -> Row:
    """Return a table row with the P of the best parallels and free outline, at `theta` radians.

    The free outline is skipped for δ < `STRAIGHT[effort]`, where the search keeps the parallels.
    Its P and deficit are then None. The two show how much is gained by letting stripes bend.
    """
    straight, edges = best_parallels(antipodal_at(theta))
    delta = math.pi - theta
    free = None
    if delta >= STRAIGHT[effort]:
        free = optimise(theta, grid="none", effort=effort, seed=seed, bound=False).sharp_probability
    point: Row = {"theta_over_pi": over_pi(theta), "delta": delta, "stripes": len(edges)}
    point |= {"parallels_probability": straight, "free_probability": free}
    return point | {"parallels_deficit": 2 / 3 - straight, "free_deficit": free and 2 / 3 - free}


def run(angles: list[float], effort: str, seed: int) -> Findings:
    """Plot and fit the deficit 2/3 − P against δ, for `angles` θ in radians."""
    make_settings(effort)
    if not 0.8 * math.pi - 1e-9 <= min(angles) <= max(angles) <= 0.9995 * math.pi + 1e-9:
        raise InputError("--angles: Give angles from 0.8pi to 0.9995pi.")
    rows = [_row(theta, effort, seed) for theta in track(angles, "Sharpening")]
    figure, (left, right) = panels(1, 2, (9.5, 4))
    lines = format_table(rows).splitlines()
    for index, (name, label) in enumerate(_LABELS.items()):
        points = [row for row in rows if row[f"{name}_deficit"]]
        delta = np.array(column(points, "delta"), float)
        deficit = np.array(column(points, f"{name}_deficit"), float)
        style: Row = series(index) | {"linestyle": "none"}
        left.plot(delta, deficit, label=label, **style)
        right.plot(delta, deficit / delta**2, **style)
        if len(points) < 3:
            continue
        slope, level = np.polyfit(-np.log(delta), deficit / delta**2, 1)
        fitted = level - slope * np.log(delta)
        line = THEORY | {"color": style["color"]}
        law = f"δ² ({level:.4f} + {slope:.4f} ln(1/δ))"
        left.plot(delta, fitted * delta**2, label=law, **line)
        right.plot(delta, fitted, **line)
        worst = np.abs(fitted * delta**2 / deficit - 1).max()
        lines.append(f"A fit, for {label}: 2/3 − P ≈ {law}, within {worst:.0%} at these angles")
        for row, value in zip(points, fitted * delta**2, strict=True):
            row[f"{name}_fit"] = value
    left.set(xscale="log", yscale="log", xlabel="δ = π − θ", ylabel="2/3 − P")
    right.set(xscale="log", xlabel="δ = π − θ", ylabel="(2/3 − P) / δ²")
    left.legend()
    return Findings([Plate("near-pi", figure, rows)], lines)
