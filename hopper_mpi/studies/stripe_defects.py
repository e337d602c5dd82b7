"""The study `stripe-defects`: annealed lawns, constructed stripes and the default search, near π.

A lawn is the region on which the grasshopper must land, and for a jump angle near π the best is
striped. The paper (Llamas et al.) finds that simulated annealing leaves defects, where stripes end
or fork, and that regular stripes score higher. This study compares their chances of success P on
one grid.

`effort` names a preset for how hard to work: "quick", "normal" or "deep". `seed` seeds the random
numbers. A `Result` holds a problem, its grid, its P and its lawn. `run` returns `Findings`: lines
to print, and `Plate`s, which are figures with their tables. A `Row` is a dict of one table row. A
jump moves the grasshopper by an angle θ, in a random direction. A grid is a finite set of sites
that stands in for the sphere. A problem is the rules and the jump. The default search is the
program's usual optimisation.
"""

import itertools

import numpy as np

from hopper_mpi.analysis.measures import analyze
from hopper_mpi.figures.globes import View, gallery
from hopper_mpi.figures.plate import THEORY, THETA, Plate, column, grouped, panels, series
from hopper_mpi.grids.grid import Grid, frame
from hopper_mpi.model.jump import Jump, over_pi
from hopper_mpi.model.lawns import lawn_from
from hopper_mpi.model.probability import probability
from hopper_mpi.model.shapes import bands
from hopper_mpi.model.theory import predicted_stripes
from hopper_mpi.results.result import Result, grid_lawn
from hopper_mpi.studies.common import Findings, antipodal_at, on_the_grid, study_grids
from hopper_mpi.support.tables import Row, format_table
from hopper_mpi.support.tracking import track

#: An axis that no grid favours. HEALPix favours z, since its sites lie on rings around it.
_TILTED = (0.5, 0.3, 0.8)


def best_parallel_stripes(grid: Grid, theta: float, axis: tuple = (0, 0, 1)) -> Result:
    """Return the best lawn on `grid` of equal stripes along circles of latitude about `axis`.

    These are the study's "constructed" stripes, which have no defects. It tries counts within 2 of
    the planar prediction π / (√3 (π − θ)), where θ is `theta` in radians, and polar caps whose
    radius is 0.5, 0.75 or 1 times a stripe's width.
    """
    points = grid.points @ frame(np.array(axis, float)).T
    nearest = round(predicted_stripes(theta))

    def build(stripes: int, cap: float) -> Result:
        """Score `stripes` bands of each colour, with polar caps of radius `cap` stripe widths."""
        lawns = lawn_from(bands(points, 2 * stripes, cap), grid, antipodal_at(theta))[None]
        return Result(antipodal_at(theta), grid, probability(grid, lawns, Jump.at(theta)), lawns)

    cases = itertools.product(range(max(1, nearest - 2), nearest + 3), (0.5, 0.75, 1.0))
    return max(itertools.starmap(build, cases), key=lambda result: result.probability)


def _comparison(rows: list[Row]) -> Plate:
    """Plot each method's P against the angle, and its difference from the constructed stripes.

    `rows` has one row from `run` for each angle and method.
    """
    figure, (left, right) = panels(1, 2, (9.5, 4))
    methods = grouped(rows, "method")
    plain = np.array(column(methods["constructed"], "grid_probability"))
    for index, (method, points) in enumerate(methods.items()):
        angles, values = column(points, "theta_over_pi"), column(points, "grid_probability")
        left.plot(angles, values, label=method, **series(index))
        right.plot(angles, values - plain, **series(index))
    left.axhline(2 / 3, linestyle=":", label="2/3", **THEORY)
    left.set(xlabel=THETA, ylabel="grid P")
    right.set(xlabel=THETA, ylabel="grid P − P of constructed stripes")
    figure.legend(loc="outside upper center", ncols=5)
    return Plate("stripe-defects", figure, rows)


def run(angles: list[float], grid: str, sweeps: int, effort: str, seed: int) -> Findings:
    """Compare the methods at `angles`, in radians, and draw their lawns at the middle angle.

    `sweeps` is the number of Monte Carlo sweeps in each anneal, and `effort` is the default
    search's.
    """
    (sites,) = study_grids([grid], angles)
    methods = {
        "annealed": lambda t: on_the_grid(t, sites, method="anneal", sweeps=sweeps, seed=seed),
        "constructed": lambda t: best_parallel_stripes(sites, t),
        "constructed, tilted": lambda t: best_parallel_stripes(sites, t, _TILTED),
        "default search": lambda t: on_the_grid(t, sites, effort=effort, seed=seed),
    }
    rows, views = [], []
    for theta, method in track(list(itertools.product(angles, methods)), "Searching"):
        result = methods[method](theta)
        analysis = analyze(result)
        row: Row = {"grid": sites.name, "theta_over_pi": over_pi(theta), "method": method}
        row["grid_probability"] = result.grid_probability
        rows.append(row | {"stripes": analysis.stripes, "defects": analysis.defects})
        if theta == angles[len(angles) // 2] and "tilted" not in method:
            title = f"θ = {over_pi(theta):.4g}π, {method}: grid P = {result.grid_probability:.6f}"
            views.append((title, View.of(sites, grid_lawn(result).lawns, analysis.axis)))
    shown = [row for row in rows if row["theta_over_pi"] == over_pi(angles[len(angles) // 2])]
    lawns = Plate("stripe-defects-lawns", gallery(views, across=1, pixels=560), shown)
    return Findings([_comparison(rows), lawns], format_table(rows).splitlines())
