"""The study `modes`: the best lawn with a fixed number of cogs, imposed by a rotational symmetry.

A lawn is the region on which the grasshopper must land, and P is the chance that a jump of angle θ
(`theta`, in radians) succeeds. For short jumps the best lawn is a cogwheel: a hemisphere whose edge
has waves, or cogs. Mode m has about 2πm/θ of them. Their number is odd, because the lawn holds
exactly one of each pair of opposite points. A symmetry of `order` n divides the sphere into n equal
sectors, and a lawn's gain is its P minus the hemisphere's, both on the grid.

`effort` names a preset for how hard to work: "quick", "normal" or "deep". `seed` seeds the random
numbers. `run` returns `Findings`: lines to print, and `Plate`s, which are figures with their
tables. A `Row` is a dict of one table row. Its `symmetry` is the order, and its `cogs` is the count
that was measured. A jump moves the grasshopper by an angle θ, in a random direction. A grid is a
finite set of sites that stands in for the sphere. A search is the program's usual optimisation of
the lawn.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from matplotlib.ticker import MaxNLocator

from hopper_mpi.analysis.edges import Edge
from hopper_mpi.analysis.jumps import sampled_jump
from hopper_mpi.analysis.picture import Picture
from hopper_mpi.figures.globes import View, gallery
from hopper_mpi.figures.plate import (
    THEORY,
    THETA,
    Plate,
    column,
    grouped,
    mark_special_angles,
    panels,
    plot_rows,
    series,
)
from hopper_mpi.grids.folding import wheel
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import Jump, over_pi
from hopper_mpi.model.lawns import lawn_from
from hopper_mpi.model.probability import probability
from hopper_mpi.model.shapes import hemisphere, on_cogged_lawn
from hopper_mpi.results.result import Result, grid_lawn
from hopper_mpi.studies.common import (
    Findings,
    antipodal_at,
    antipodal_system,
    on_the_grid,
    study_grids,
)
from hopper_mpi.support.tables import Row
from hopper_mpi.support.tracking import track

#: The axis of the imposed symmetry.
_NORTH = np.array([0.0, 0.0, 1.0])
#: Cogs no higher than this many grid spacings are not counted, and the lawn is a hemisphere.
_LOWEST = 2.5
#: The heights of the triangular cogs from which descents start, in units of min(θ, π − θ). They
#: reach past 0.43, which is about the height of the best cogs.
_START_HEIGHTS = (0.15, 0.3, 0.4, 0.5)
#: A mode tries the odd counts within this distance of 2πm/θ. Odd numbers are 2 apart, so a little
#: over 1 admits both neighbours when they are about equally near.
_COUNT_WINDOW = 1.15


def _held_cogs(grid: Grid, theta: float, order: int) -> Iterator[np.ndarray]:
    """Yield the local optimum that greedy descent reaches from each height of triangular cogs.

    Each is a lawn on `grid`, of shape (1, sites). It starts with `order` cogs, and keeps that
    symmetry. Descent flips spins only while P rises. These starts hold the count of cogs, which a
    full search may lose.
    """
    # `wheel` builds a grid of its own with this symmetry, and `lawns_on` maps the lawn to `grid`.
    system = antipodal_system(theta, wheel(grid.size, order, antipodal=True))
    for share in _START_HEIGHTS:
        inside = on_cogged_lawn(system.folding.points, order, share * min(theta, math.pi - theta))
        # Sites of positive height start on the lawn. `descend` takes `order` only as a random key.
        replica = system.replica(system.from_heights(inside[None] - 0.5))
        system.descend(replica, order)
        yield system.lawns_on(grid, system.pack(replica))


def _fits(row: Row) -> bool:
    """Tell whether the row's lawn has exactly one cog in each sector.

    Only such a lawn stands for that count of cogs, so it outranks others whatever their P.
    """
    return row["cogs"] == row["symmetry"]


def best_with_symmetry(
    grid: Grid, theta: float, order: int, effort: str, seed: int
) -> tuple[Row, np.ndarray]:
    """Return the best lawn with one cog in each of `order` sectors: a table row, and its sites.

    The candidates are a full search with that symmetry, and `_held_cogs`. Order 0 gives the
    hemisphere. The symmetry also allows no cogs, or several in a sector. If every candidate ends
    like that, the best of them is returned.
    """
    candidates = [lawn_from(hemisphere(grid.points), grid, antipodal_at(theta))[None]]
    plain = probability(grid, candidates[0], Jump.at(theta))
    if order:
        searched = on_the_grid(theta, grid, effort=effort, seed=seed, symmetry=order)
        candidates = [grid_lawn(searched).lawns, *_held_cogs(grid, theta, order)]
    measured: list[tuple[Row, np.ndarray]] = []
    for lawns in candidates:
        # Sample the lawn in latitude and longitude, and trace its edge to count and measure the
        # cogs.
        chart = Picture.of(grid, lawns[0]).chart(_NORTH)
        edge = Edge.of_northern_colour(chart, grid.spacing)
        # An edge with no waves has the height 0.
        height = edge.waves and edge.heights().mean()
        found = probability(grid, lawns, Jump.at(theta))
        row = {"theta_over_pi": over_pi(theta), "symmetry": order}
        row |= {"cogs": edge.waves if height > _LOWEST * grid.spacing else 0, "cog_height": height}
        measured.append((row | {"grid_probability": found, "gain": found - plain}, lawns))
    return max(measured, key=lambda pair: (_fits(pair[0]), pair[0]["grid_probability"]))


def _counts_of(mode: int, theta: float) -> list[int]:
    """Return the odd count nearest to 2π × mode / theta, or both if they are about equally near.

    These are the orders of symmetry that `run` tries for the mode. Counts below 3 are left out.
    """
    ideal = math.tau * mode / theta
    return [n for n in range(3, int(ideal) + 3, 2) if abs(n - ideal) < _COUNT_WINDOW]


def _by_count(rows: list[Row]) -> Plate:
    """Plot the grid's P against the order of the symmetry, with a panel for each angle.

    `rows` come from `best_with_symmetry`, and each angle's first is the hemisphere.
    """
    groups = grouped(rows, "theta_over_pi")
    figure, cells = panels(1, len(groups), (4.6 * len(groups), 3.8))
    for axes, (angle, points) in zip(cells, groups.items(), strict=True):
        plain = [row for row in points if _fits(row)]
        others = [row for row in points if not _fits(row)]
        parts = {"one cog in each sector": plain, "several, or none": others}
        for index, (label, part) in enumerate(parts.items()):
            style: Row = series(index) | {"linestyle": "none", "markersize": 6, "label": label}
            plot_rows(axes, part, "symmetry", "grid_probability", **style)
        axes.axhline(points[0]["grid_probability"], linestyle="--", label="hemisphere", **THEORY)
        axes.set(xlabel="enforced symmetry", ylabel="grid P", title=f"θ = {angle:.4g}π")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        if len(points) < 20:
            axes.set_xticks(column(points, "symmetry"))
    figure.legend(*cells[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return Plate("modes", figure, rows)


def _by_angle(rows: list[Row]) -> Plate:
    """Plot each mode's gain over the hemisphere against the jump angle.

    `rows` has the best lawn's row for each mode and angle.
    """
    figure, (axes,) = panels()
    for mode, points in grouped(rows, "mode").items():
        style: Row = series(mode - 1) | {"linestyle": "-" if mode == 1 else "--"}
        plot_rows(axes, points, "theta_over_pi", "gain", label=f"mode {mode}", **style)
    axes.axhline(0, **THEORY)
    axes.set(xlabel=THETA, ylabel="grid P − P of the hemisphere")
    mark_special_angles(axes)
    axes.legend()
    return Plate("modes-by-angle", figure, rows)


def run(
    angles: list[float], curve: list[float], grid: str, most_cogs: int, effort: str, seed: int
) -> Findings:
    """Rank the odd counts of cogs up to `most_cogs` at each of `angles`, on the named `grid`.

    Also follow modes 1 and 2 along the angles in `curve`. All angles are in radians.
    """
    (sites,) = study_grids([grid], angles + curve)
    cases = list(itertools.product(angles, [0, *range(3, most_cogs + 1, 2)]))
    found = [
        best_with_symmetry(sites, theta, n, effort, seed) for theta, n in track(cases, "Counts")
    ]
    rows = [row for row, _ in found]
    views = []
    lines = []
    for angle in grouped(rows, "theta_over_pi"):
        ranked = [
            (row, lawns) for row, lawns in found if row["theta_over_pi"] == angle and _fits(row)
        ]
        ranked.sort(key=lambda pair: -pair[0]["grid_probability"])
        ranking = ", ".join(f"{row['cogs']} ({row['gain']:+.1e})" for row, _ in ranked)
        lines.append(f"θ = {angle:.6g}π, best cog counts and their gains: {ranking}")
        for row, lawns in ranked[:3]:  # check the leaders' order by sampling jumps with no grid
            result = Result(antipodal_at(angle * math.pi), sites, row["grid_probability"], lawns)
            estimate = sampled_jump(result)
            row["grid_free_probability"], row["grid_free_error"] = estimate
        for row, lawns in ranked[:6]:
            title = f"θ = {angle:.4g}π, {row['cogs']} cogs: grid P = {row['grid_probability']:.6f}"
            views.append((title, View.of(sites, lawns, _NORTH)))

    modes = []
    for mode, theta in track(list(itertools.product((1, 2), curve)), "Angles"):
        counts = _counts_of(mode, theta)
        if candidates := [best_with_symmetry(sites, theta, n, effort, seed)[0] for n in counts]:
            modes.append(
                {"mode": mode} | max(candidates, key=lambda row: (_fits(row), row["gain"]))
            )
    shapes = Plate("modes-shapes", gallery(views), rows)
    return Findings([_by_count(rows), _by_angle(modes), shapes], lines)
