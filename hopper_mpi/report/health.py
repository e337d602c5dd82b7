"""How the search went, and what its ladder's temperatures showed."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from hopper_mpi.figures.plate import (
    THETA,
    Plate,
    column,
    grouped,
    legend_above,
    panels,
    plot_rows,
    series,
    sheet,
)
from hopper_mpi.report.curves import series_of, style_of
from hopper_mpi.report.lawns import Measured, spread
from hopper_mpi.results.lawn import ladder_reports
from hopper_mpi.results.result import Result
from hopper_mpi.results.temperatures import point_rungs, rungs_of
from hopper_mpi.support.tables import Row, printable

SWAP_RATES = (0.15, 0.85)
_PANELS = {
    "mean_probability": ("mean_error", "mean grid P"),
    "order": ("order_error", "order: share of power in ℓ*"),
    "specific_heat": ("specific_heat_error", "specific heat of a site"),
    "swap_rate": (None, "swaps with the next colder rung"),
}
_MOST_LADDERS = 7


def _number(tree: object, name: str) -> float | None:
    value = tree.get(name) if isinstance(tree, dict) else None
    return value if isinstance(value, int | float) else None


def _history(result: Result) -> np.ndarray:
    """The best P after each round of the last ladder."""
    values = [np.asarray(ladder.get("best_probability")) for ladder in ladder_reports(result)[-1:]]
    return values[0].ravel() if values and values[0].dtype.kind == "f" else np.empty(0)


def health_row(result: Result) -> Row:
    ladders = ladder_reports(result) or [{}]
    key = result.key
    return {"setup": str(key.setup), "grid": key.grid, "theta_over_pi": key.theta_over_pi} | {
        "swap_rate": _number(ladders[-1], "mean_swap_rate"),
        "round_trips": _number(ladders[0], "round_trips"),
    }


def health(measured: Sequence[Measured]) -> Plate | None:
    rows: list[Row] = [
        health_row(result)
        | {"series": series_of(point), "anneals": point.anneals, "hits": point.hits}
        for result, point in measured
        if ladder_reports(result)
    ]
    if not rows:
        return None
    figure, (left, right) = panels(1, 2, (9.5, 3.8), (0.8, 0.55, 0.2, 0.55), sharex=True)
    for setup, points in grouped(rows, "series").items():
        for axes, name in ((left, "hits"), (right, "swap_rate")):
            plot_rows(axes, points, "theta_over_pi", name, **style_of(setup))
    left.set_yscale("symlog", linthresh=1)
    most = max(row["anneals"] or 10 for row in rows)
    left.set(xlabel=THETA, xlim=(0, 1))
    left.set(ylabel="anneals that found the best shape", ylim=(-0.2, 1.5 * most))
    right.set(xlabel=THETA, ylabel="swap rate", ylim=(0, 1))
    right.axhspan(*SWAP_RATES, color="0.93", zorder=0)
    figure.legend(*left.get_legend_handles_labels(), loc="upper center", ncols=3)
    caption = "The more anneals found a shape, the less luck it took. Where formulas list every "
    caption += "shape, there are none. A long ladder tunes its swap rate into the grey band."
    return Plate("health", figure, rows, "How sure the search is", caption)


def convergence(results: Sequence[Result], ax: Axes | None = None) -> Plate | None:
    if not (results := [result for result in results if ladder_reports(result)]):
        return None
    points = list(map(health_row, results))
    figure, (axes,) = sheet(ax)
    rows: list[Row] = []
    for result, point in zip(results, points, strict=True):
        history = _history(result)
        colour = style_of(point["setup"])["color"]
        short = np.maximum(history.max(initial=0) - history, 1e-7)
        opacity = max(0.15, len(results) ** -0.3)
        axes.plot(np.linspace(0, 1, len(short)), short, color=colour, alpha=opacity, linewidth=0.8)
        where = {name: point[name] for name in ("setup", "grid", "theta_over_pi")}
        rows += [where | {"round": n + 1, "best_probability": p} for n, p in enumerate(history)]
    for setup in grouped(points, "setup"):
        axes.plot([], [], color=style_of(setup)["color"], label=setup)
    axes.set(xlabel="share of the last ladder's rounds", ylabel="P still to gain", yscale="log")
    axes.set(xlim=(0, 1), ylim=(1e-7, max(1e-3, axes.get_ylim()[1])))
    legend_above(axes, ax, 3)
    caption = "One line for each point: how far the best lawn so far is below the ladder's last, "
    return Plate("convergence", figure, rows, "Convergence", caption + "as the ladder cools.")


def temperatures(results: Sequence[Result], ax: Axes | None = None) -> Plate | None:
    """Plot each ladder's rungs. On the user's axes, P and the specific heat share one panel."""
    if not (ladders := spread([result for result in results if rungs_of(result)], _MOST_LADDERS)):
        return None
    figure, cells = sheet(ax, 2, 2, (9.5, 6.5), sharex=True)
    shown = dict(zip(_PANELS, cells, strict=False))
    if ax:
        shown["specific_heat"] = ax.twinx()
    for index, result in enumerate(ladders):
        rungs = rungs_of(result)
        for name, axes in shown.items():
            error, label = _PANELS[name]
            style: Row = series(index) | {"label": printable(str(result.key)).replace("$", "")}
            if ax and axes is not ax:
                style |= {"linestyle": ":", "marker": "."}
                label += " (dotted)"
            values = np.array(column(rungs, name), float)
            bars = np.array(column(rungs, error), float) if error else None
            axes.errorbar(column(rungs, "temperature"), values, bars, elinewidth=0.8, **style)
            axes.set_ylabel(label)
    for axes in cells[-2:]:
        axes.set_xlabel("temperature, in units of the row sum")
    legend_above(cells[0], ax, 1)
    rows = [row for result in ladders for row in point_rungs(result)]
    caption = "What each rung of a ladder measured on the grid. Bars are standard errors."
    return Plate("temperatures", figure, rows, "A ladder's temperatures", caption)
