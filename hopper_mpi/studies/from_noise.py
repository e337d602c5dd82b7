"""The study `from-noise`: are broken stripes ever the best lawn, for a jump angle near π?

A lawn is the region on which the grasshopper must land, and P is the chance that a jump succeeds.
Starting from regular stripes could hide a better lawn with defects, where stripes end or fork. So
the study compares them with two searches that start from noise. Each method's lawn is relaxed into
an outline (an exact boundary, locally optimised), and is scored with no grid.

`effort` names a preset for how hard to work: "quick", "normal" or "deep". `seed` seeds the random
numbers. `run` returns `Findings`: lines to print, and `Plate`s, which are figures with their
tables. A `Row` is a dict of one table row. `sharpen` does the relaxing. `structured_starts=False`
keeps the formulas' shapes out of a search, and hits are its independent tries that ended in the
best shape.

A jump moves the grasshopper by an angle θ, in a random direction. A grid is a finite set of sites
that stands in for the sphere. A search is a numerical optimisation of the lawn. The formulas are
ready-made shapes, such as regular stripes. A `Result` is a problem (the rules and the jump) with
its best lawn, and a bound is a proven limit on P.
"""

import itertools
import math
from typing import Any

from hopper_mpi.analysis.measures import analyze
from hopper_mpi.api.points import optimise
from hopper_mpi.figures.globes import View, gallery
from hopper_mpi.figures.plate import (
    THEORY,
    THETA,
    Plate,
    column,
    grouped,
    panels,
    plot_rows,
    series,
)
from hopper_mpi.jobs.job import make_settings
from hopper_mpi.model.jump import over_pi
from hopper_mpi.outlines.relaxing.sharpen import sharpen
from hopper_mpi.results.outline import with_outline
from hopper_mpi.results.result import Result
from hopper_mpi.search.stripes import ladders_for
from hopper_mpi.studies.common import Findings, antipodal_at, study_grids
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.tables import Row, format_table
from hopper_mpi.support.tracking import track

#: The name of the baseline method, which starts from shapes given by formulas.
_FORMULAS = "formulas"
#: The name of the method that cools ladders of replica-exchange temperatures from noise.
_NOISE = "ladders from noise"
#: The name of the method of Llamas et al.: simulated annealing of spins on the grid.
_ANNEALING = "the paper's annealing"


def _formula(theta: float, effort: str) -> Result:
    """Return the best outline that relaxes from a formula's shape, at `theta` radians.

    This is the baseline that the searches from noise must beat. It uses no grid or grid lawn, hence
    the Nones.
    """
    problem = antipodal_at(theta)
    best = sharpen(problem, [], effort, with_formulas=True).best
    return with_outline(Result(problem, None, None, None), best, {"effort": effort})


def _comparison(rows: list[Row]) -> Plate:
    """Plot each search's P minus the formulas', and its count of defects, against the angle.

    `rows` has one row from `run` for each angle and method.
    """
    figure, (left, right) = panels(1, 2, (9.5, 4), sharex=True)
    for index, (method, points) in enumerate(grouped(rows, "method").items()):
        if method != _FORMULAS:
            plot_rows(
                left, points, "theta_over_pi", "above_formulas", label=method, **series(index)
            )
            plot_rows(right, points, "theta_over_pi", "defects", **series(index))
    left.axhline(0, label=_FORMULAS, **THEORY)
    left.set_yscale("symlog", linthresh=1e-5)
    left.set_ylim(2 * min(-1e-5, *column(rows, "above_formulas")))
    left.set(xlabel=THETA, ylabel="sharp P − the formulas' best")
    right.set(xlabel=THETA, ylabel="defects")
    figure.legend(loc="outside upper center", ncols=3)
    return Plate("from-noise", figure, rows)


def run(angles: list[float], grid: str, sweeps: int, effort: str, seed: int) -> Findings:
    """Compare the three methods at `angles`, in radians, and draw their lawns nearest to 0.98π.

    `grid` names the searches' grid, and `sweeps` counts the Monte Carlo sweeps of each anneal.
    """
    settings = make_settings(effort, structured_starts=False)
    # The search has ladders for stripes only in a range of angles near π.
    if not all(ladders_for(antipodal_at(theta), settings) for theta in angles):
        raise InputError("--angles: Give angles from 0.9pi to 0.995pi.")
    (sites,) = study_grids([grid], angles)

    def searched(theta: float, **keys: Any) -> Result:
        """Search on the study's grid, with no bound. `keys` are more options of `optimise`."""
        return optimise(theta, grid=sites, effort=effort, seed=seed, bound=False, **keys)

    methods = {
        _FORMULAS: lambda theta: _formula(theta, effort),
        _NOISE: lambda theta: searched(theta, structured_starts=False),
        _ANNEALING: lambda theta: searched(theta, method="anneal", sweeps=sweeps),
    }
    rows, views = [], []
    shown = min(angles, key=lambda theta: abs(theta - 0.98 * math.pi))
    formulas: dict[float, float] = {}
    for theta, method in track(list(itertools.product(angles, methods)), "Searching"):
        result = methods[method](theta)
        analysis = analyze(result)
        # The formulas run first at each angle, so their P is the one that is kept.
        best = formulas.setdefault(theta, result.probability)
        row: Row = {"theta_over_pi": over_pi(theta), "method": method}
        row |= {"probability": result.probability, "above_formulas": result.probability - best}
        row |= {"stripes": analysis.stripes, "defects": analysis.defects}
        row |= {"hits": analysis.hits, "grid_probability": result.grid_probability}
        rows.append(row)
        if theta == shown:
            title = f"θ = {over_pi(theta):.4g}π, {method}: P = {result.probability:.6f}"
            views.append((title, View.of_result(result, analysis.axis, 560)))
    drawn = [row for row in rows if row["theta_over_pi"] == over_pi(shown)]
    lawns = Plate("from-noise-lawns", gallery(views, across=1, pixels=560), drawn)
    return Findings([_comparison(rows), lawns], format_table(rows).splitlines())
