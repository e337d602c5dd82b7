"""The study `planar-limit`: ever smaller lawns on the sphere, against the planar problem.

A lawn is the region on which the grasshopper must land, here with the share a of the sphere. In
units where its area is 1, a jump of angle θ has the length d = θ/√(4πa). As a → 0 at fixed d, the
problem becomes planar. There the best lawn is a disc with a wavy edge, and Goulko and Kent
(arXiv:1705.07621) find close to π/arcsin(√π d/2) waves, or cogs.

`effort` names a preset for how hard to work: "quick", "normal" or "deep". `make_settings` is called
first only to refuse a bad one. `seed` seeds the random numbers. `run` returns `Findings`: lines to
print, and `Plate`s, which are figures with their tables. A `Row` is a dict of one table row. A jump
moves the grasshopper by an angle θ, in a random direction. P is the chance that a jump from the
lawn lands on it.
"""

import itertools
import math

import numpy as np

from hopper_mpi.analysis.measures import analyze
from hopper_mpi.api.points import optimise
from hopper_mpi.figures.globes import View, gallery
from hopper_mpi.figures.plate import THEORY, Plate, grouped, panels, plot_rows, series
from hopper_mpi.jobs.job import make_settings
from hopper_mpi.model.areas import Values
from hopper_mpi.studies.common import Findings
from hopper_mpi.support.tables import Row, format_table
from hopper_mpi.support.tracking import track


def planar_cogs(d: Values) -> Values:
    """Return π/arcsin(√π d/2), the number of jumps of length `d` around a disc of unit area.

    Each jump is a chord of the disc. This is the predicted count of cogs, for comparison.
    """
    return math.pi / np.arcsin(math.sqrt(math.pi) * d / 2)


def run(jumps: list[float], areas: list[float], effort: str, seed: int) -> Findings:
    """Find the best lawn for each planar jump d in `jumps` and share of the sphere in `areas`.

    Plot its cogs against `planar_cogs`, and its chance of success P against the area.
    """
    make_settings(effort)
    rows: list[Row] = []
    views = []
    for d, area in track(list(itertools.product(jumps, areas)), "Searching"):
        theta = d * math.sqrt(4 * math.pi * area)
        keys: Row = {"area": area, "effort": effort, "seed": seed, "bound": False}
        # The lawn may be any region of that area, and the grid "none" searches exact boundaries
        # alone.
        analysis = analyze(result := optimise(theta, "non_antipodal", "none", **keys))
        row: Row = {
            "d": d,
            "area": area,
            "theta_over_pi": analysis.theta_over_pi,
            "shape": analysis.shape,
        }
        row |= {"cogs": analysis.cogs, "planar_cogs": round(float(planar_cogs(d)), 2)}
        rows.append(row | {"probability": analysis.probability})
        if area == min(areas):
            title = f"d = {d:g}, area {area:g}: {analysis.shape}"
            views.append((title, View.of_result(result, analysis.axis)))
    figure, (left, right) = panels(1, 2, (9.5, 4))
    # The curve stops at 1.1, since the formula needs d ≤ 2/√π = 1.128, the disc's diameter.
    fine = np.linspace(0.9 * min(jumps), min(1.1 * max(jumps), 1.1), 200)
    left.plot(fine, planar_cogs(fine), label="the plane: π / arcsin(√π d / 2)", **THEORY)
    for index, (area, points) in enumerate(grouped(rows, "area").items()):
        style: Row = series(index) | {"linestyle": "none", "markersize": 10 - 2 * (index % 4)}
        plot_rows(left, points, "d", "cogs", label=f"area {area:g}", **style)
    for index, (d, points) in enumerate(grouped(rows, "d").items()):
        style = series(index) | {"label": f"d = {d:g}"}
        plot_rows(right, points, "area", "probability", **style)
    left.set(xlabel="planar jump d = θ / √(4πa)", ylabel="number of cogs")
    right.set(xlabel="area a, as a share of the sphere", ylabel="P", xlim=(0, None))
    left.legend()
    right.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    plates = [
        Plate("planar-limit", figure, rows),
        Plate("planar-limit-lawns", gallery(views), rows),
    ]
    return Findings(plates, format_table(rows).splitlines())
