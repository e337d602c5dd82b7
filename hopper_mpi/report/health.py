"""The report's figures of how the search went: its reliability, convergence and temperatures.

The search maximises P, the chance that a jump from the lawn succeeds. An anneal is one independent
try from noise, and the hits are the anneals that ended in the best shape. A ladder is a run of
replica exchange on the grid, in rounds, and a rung is one of its temperatures. A round trip is a
replica's journey from one end of the ladder to the other and back.

Functions with `ax` draw on a user's axes if that is given. `files` names each result's file for the
CSV. Each returns a `Plate` (a figure with its table), or None if there is nothing to show.

The lawn is the region on which the grasshopper must land. A `Result` is one solved problem, and its
`key` names its point: the setup (the rules), area, grid and jump. `Measured` pairs a result with
its measures. A mix is a jump with several weighted angles. The swap rate is the share of exchanges
between rungs that were accepted. A rung's order is the largest share of the lawn's power in any one
spherical harmonic degree.

A jump moves the grasshopper by an angle θ, in a random direction. A grid is a finite set of sites
that stands in for the sphere. With `ax` None, a function makes a new figure.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from hopper_mpi.figures.legends import add_legend, legend_below, legend_over_panels
from hopper_mpi.figures.plate import (
    THETA,
    Plate,
    column,
    grouped,
    panels,
    plot_rows,
    series,
    sheet,
)
from hopper_mpi.report.curves import series_of, style_of
from hopper_mpi.report.lawns import Measured
from hopper_mpi.report.parts import (
    NO_FILES,
    POINT_COLUMNS,
    Files,
    file_column,
    point_columns,
    sample_of,
    spread,
)
from hopper_mpi.results.lawn import ladder_reports
from hopper_mpi.results.result import Result
from hopper_mpi.results.temperatures import ladders_of, point_rungs
from hopper_mpi.support.spelling import counted
from hopper_mpi.support.tables import Row, printable


class _Panel(NamedTuple):
    """How one measure of a ladder's rungs is plotted."""

    #: The column that holds the measure's standard error, if there is one.
    error: str | None
    #: The label of the y axis.
    label: str


#: The range of accepted shares of swaps that figures shade as healthy. Below it replicas seldom
#: move between rungs, and above it the rungs are closer than they need to be.
SWAP_RATES = (0.15, 0.85)
#: The panels of the figure of temperatures, by the column that each plots.
_PANELS = {
    "mean_probability": _Panel("mean_error", "mean grid P"),
    "order": _Panel("order_error", "order: one degree's share of power"),
    "specific_heat": _Panel("specific_heat_error", "specific heat of a site"),
    "swap_rate": _Panel(None, "swaps with the next colder rung"),
}
#: The most ladders in one figure, which is how many colours the palette has.
_MOST_LADDERS = 7


def _number(tree: object, name: str) -> float | None:
    """Return `tree[name]` if `tree` is a dict with a number there, and otherwise None.

    `tree` is a ladder's stored record, which may lack the entry or hold another type there.
    """
    value = tree.get(name) if isinstance(tree, dict) else None
    return value if isinstance(value, int | float) else None


def _history(result: Result) -> np.ndarray:
    """Return the best P after each round of the last ladder. It is empty if none is stored."""
    values = [np.asarray(ladder.get("best_probability")) for ladder in ladder_reports(result)[-1:]]
    return values[0].ravel() if values and values[0].dtype.kind == "f" else np.empty(0)


def health_row(result: Result) -> Row:
    """Return a CSV row: the point, its last ladder's swap rate, and its first one's round trips.

    Other figures of the search also take from it the columns that identify a result.
    """
    ladders = ladder_reports(result) or [{}]
    key = result.key
    return {
        "setup": str(key.setup),
        "area": key.area,
        "grid": key.grid,
        "theta_over_pi": key.theta_over_pi,
        "mix": key.mix or None,
        "kernel": result.kernel,
        "symmetry": result.symmetry,
        "swap_rate": _number(ladders[-1], "mean_swap_rate"),
        "round_trips": _number(ladders[0], "round_trips"),
    }


def health(measured: Sequence[Measured]) -> Plate | None:
    """Plot each result's hits and swap rate against the jump angle.

    Few hits, or a swap rate outside `SWAP_RATES`, warn that a better lawn may have been missed.
    """
    rows: list[Row] = [
        health_row(result)
        | point_columns(point)
        | {"series": series_of(point), "anneals": point.anneals, "hits": point.hits}
        for result, point in measured
    ]
    if not any(row["anneals"] or row["swap_rate"] is not None for row in rows):
        return None
    figure, (left, right) = panels(1, 2, (9.5, 3.5), (0.8, 0.55, 0.2, 0.2), sharex=True)
    for points in grouped(rows, "series").values():
        for axes, name in ((left, "hits"), (right, "swap_rate")):
            plot_rows(axes, points, "theta_over_pi", name, **style_of(points[0]))
    left.set_yscale("symlog", linthresh=1)
    most = max(row["anneals"] or 10 for row in rows)
    left.set(xlabel=THETA, xlim=(0, 1))
    left.set(ylabel="anneals that found the best shape", ylim=(-0.2, 1.5 * most))
    right.set(xlabel=THETA, ylabel="swap rate", ylim=(0, 1))
    right.axhspan(*SWAP_RATES, color="0.93", zorder=0)
    legend_over_panels(left)
    caption = "The more anneals found a shape, the less luck it took. A long ladder tunes its swap "
    caption += "rate into the grey band. A mix stands at its main angle."
    for name, lack in (("hits", "no anneals"), ("swap_rate", "no swap rate")):
        if count := column(rows, name).count(None):
            caption += f" With {lack}, and so no marker for that: {counted(count, 'result')}."
    return Plate("health", figure, rows, "How sure the search is", caption)


def convergence(
    results: Sequence[Result], ax: Axes | None = None, files: Files = NO_FILES
) -> Plate | None:
    """Plot how far the best P so far is below its final value, over each result's last ladder.

    A line that is still falling at the end suggests that the ladder was too short.
    """
    total = len(results)
    if not (results := [result for result in results if len(_history(result))]):
        return None
    points = list(map(health_row, results))
    figure, (axes,) = sheet(ax)
    rows: list[Row] = []
    for result, point in zip(results, points, strict=True):
        history = _history(result)
        colour = style_of(point)["color"]
        # The floor of 1e-7 is the foot of the logarithmic axis. More lines are each drawn fainter.
        short = np.maximum(history.max(initial=0) - history, 1e-7)
        opacity = max(0.15, len(results) ** -0.3)
        axes.plot(np.linspace(0, 1, len(short)), short, color=colour, alpha=opacity, linewidth=0.8)
        where = {name: point[name] for name in POINT_COLUMNS if name in point}
        where |= file_column(files, result)
        rows += [where | {"round": n + 1, "best_probability": p} for n, p in enumerate(history)]
    for setup in grouped(points, "setup"):
        axes.plot([], [], color=style_of({"setup": setup})["color"], label=setup)
    axes.set(xlabel="share of the last ladder's rounds", ylabel="P still to gain", yscale="log")
    axes.set(xlim=(0, 1), ylim=(1e-7, max(1e-3, axes.get_ylim()[1])))
    add_legend(axes, ax)
    caption = "One line for each point: how far the best lawn so far is below the ladder's last, "
    caption += "as the ladder cools."
    if len(results) < total:
        caption += f" Left out, with no ladder's record: {counted(total - len(results), 'result')}."
    return Plate("convergence", figure, rows, "Convergence", caption)


def _plot_rungs(axes: Axes, rungs: list[Row], name: str, style: Row) -> None:
    """Plot the column `name` against temperature, with error bars where they are known.

    `rungs` has a row for each temperature of one ladder, and `style` holds options for `Axes.plot`.
    """
    error = _PANELS[name].error
    plot_rows(axes, rungs, "temperature", name, **style)
    if error and (barred := [row for row in rungs if None not in (row[name], row[error])]):
        x, y, bars = (column(barred, key) for key in ("temperature", name, error))
        axes.errorbar(x, y, bars, fmt="none", elinewidth=0.8, ecolor=style["color"])


def _is_unmeasured(rung: Row) -> bool:
    """Tell whether a rung lacks its mean P, order or specific heat, as after a short run."""
    return any(rung[name] is None for name, panel in _PANELS.items() if panel.error)


def _ladder_label(result: Result, rung: Row) -> str:
    """Return the legend's text for the ladder of `rung`, numbered if the result has several."""
    number = f", ladder {rung['ladder']}" if len(ladders_of(result)) > 1 else ""
    return printable(f"{result.key}{number}").replace("$", "")


def temperatures(
    results: Sequence[Result], ax: Axes | None = None, files: Files = NO_FILES
) -> Plate | None:
    """Plot each ladder's measures against temperature.

    On a user's axes, only P and the specific heat are drawn, and they share the panel. The figure
    shows where a ladder's lawns order as they cool, and whether its rungs swap well.
    """
    every = [(result, ladder.rungs) for result in results for ladder in ladders_of(result)]
    if not every:
        return None
    measured = [(result, own) for result, own in every if not all(map(_is_unmeasured, own))]
    # Where they do not all fit, an empty ladder does not take a measured one's place.
    ladders = spread(measured if measured and len(every) > _MOST_LADDERS else every, _MOST_LADDERS)
    rungs = [rung for _, own in ladders for rung in own]
    drawn = {(result, own[0]["ladder"]) for result, own in ladders}
    figure, cells = sheet(ax, 2, 2, (9.5, 6), sharex=True)
    shown = dict(zip(_PANELS, cells, strict=False))
    if ax:
        shown["specific_heat"] = ax.twinx()
    for name, axes in shown.items():
        is_twin = ax is not None and axes is not ax
        for index, (result, own) in enumerate(ladders):
            style: Row = series(index) | {"label": _ladder_label(result, own[0])}
            style |= {"linestyle": ":", "marker": "."} if is_twin else {}
            _plot_rungs(axes, own, name, style)
        axes.set_ylabel("specific heat\n(dotted)" if is_twin else _PANELS[name].label)
        if all(rung[name] is None for rung in rungs):
            axes.set_yticks([])
            if not is_twin:
                axes.text(0.5, 0.5, "not measured", transform=axes.transAxes, ha="center")
    cells[0].update_datalim([(rung["temperature"], 0) for rung in rungs], updatey=False)
    for axes in cells[-2:]:
        axes.set_xlabel("temperature, in units of the row sum")
    title = f"{len(ladders)} of {len(every)} ladders" if len(ladders) < len(every) else None
    if ax:
        legend_below(ax, title=title)
    else:
        legend_over_panels(cells[0], title=title)
    rows = [
        row | file_column(files, result) | {"drawn": (result, row["ladder"]) in drawn}
        for result in results
        for row in point_rungs(result)
    ]
    caption = "What each rung of a ladder measured on the grid. Bars are standard errors."
    caption += sample_of(len(ladders), len(every), "ladders")
    if count := sum(map(_is_unmeasured, rungs)):
        caption += f" At {counted(count, 'rung')} the run was too short for some measures, which "
        caption += "are left out. To measure them, search again with more sweeps."
    return Plate("temperatures", figure, rows, "A ladder's temperatures", caption)
