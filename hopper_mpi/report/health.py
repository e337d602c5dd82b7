"""How well the search went, from the diagnostics that a file may hold."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hopper_mpi.figures.plate import THETA, Plate, column, grouped, legend_above, panels, sheet
from hopper_mpi.model.jump import is_endpoint
from hopper_mpi.model.setups import Setup
from hopper_mpi.report.curves import style_of
from hopper_mpi.report.lawns import Measured
from hopper_mpi.store.result import Result, key_of, ladder_reports
from hopper_mpi.support.tables import Row

SWAP_RATES = (0.15, 0.85)
#: A difference in P that is more than the scatter between runs that find the same shape.
_SIGNIFICANT = 5e-5


def _number(tree: object, name: str) -> float | None:
    value = tree.get(name) if isinstance(tree, dict) else None
    return value if isinstance(value, int | float) else None


def _history(result: Result) -> np.ndarray:
    """The best P after each round of the last ladder."""
    values = [np.asarray(ladder.get("best_probability")) for ladder in ladder_reports(result)[-1:]]
    return values[0].ravel() if values and values[0].dtype.kind == "f" else np.empty(0)


def health_row(result: Result) -> Row:
    ladders, key = ladder_reports(result) or [{}], key_of(result)
    return {"setup": str(key.setup), "grid": key.grid, "theta_over_pi": key.theta_over_pi} | {
        "swap_rate": _number(ladders[-1], "mean_swap_rate"),
        "round_trips": _number(ladders[0], "round_trips"),
        "agreeing_starts": _number(result.details.get("diagnostics"), "agreeing_starts"),
        "second_pass_gain": _number(result.details.get("second_pass"), "gain"),
    }


def doubts(measured: Sequence[Measured]) -> list[str]:
    """A sentence for each point that looks unconverged."""
    found = {key_of(result): result.probability for result, _ in measured}
    lines = []
    for result, one in measured:
        row, key, causes = health_row(result), key_of(result), []
        if is_endpoint(result.theta) or one.ell_star is None:
            continue
        rates = [rate for name, rate in row.items() if "swap" in name and rate is not None]
        if odd := [rate for rate in rates if not SWAP_RATES[0] <= rate <= SWAP_RATES[1]]:
            causes.append(f"a ladder swapped {odd[0]:.0%} of the time")
        if (row["second_pass_gain"] or 0) > _SIGNIFICANT:
            causes.append(f"another point's lawn beat its search by {row['second_pass_gain']:.1e}")
        elif row["agreeing_starts"] == 1 and one.regime == "labyrinth":
            causes.append("only one start reached this shape")
        if (one.seed_spread or 0) > _SIGNIFICANT:
            causes.append(f"its seeds differ by {one.seed_spread:.1e}")
        if found.get(key._replace(setup=Setup.ANTIPODAL), 0) > result.probability + 1e-9:
            causes.append("the antipodal lawn scores higher, and is valid here")
        if one.hemisphere_gain < -2e-3 and one.note:
            causes.append("it scores below a hemisphere")
        if one.defects:
            causes.append("its stripes have defects, and regular ones tend to score higher")
        if causes:
            lines.append(f"{key}: {'; '.join(causes)}.")
    return lines


def health(results: Sequence[Result]) -> Plate | None:
    results = [result for result in results if ladder_reports(result)]
    if not results:
        return None
    rows = list(map(health_row, results))
    figure, cells = panels(2, 2, (9.5, 6), (0.8, 0.55, 0.2, 0.55), sharex=True)
    labels = {
        "second_pass_gain": "P gained from other points",
        "swap_rate": "swap rate",
        "round_trips": "round trips",
        "agreeing_starts": "finalists that reached the best P",
    }
    for axes, (name, label) in zip(cells, labels.items(), strict=True):
        for setup, own in grouped(rows, "setup").items():
            values = np.array(column(own, name), float)
            axes.plot(column(own, "theta_over_pi"), values, **style_of(setup))
        axes.set(ylabel=label, xlim=(0, 1), ylim=(0, None))
    cells[1].axhspan(*SWAP_RATES, color="0.93", zorder=0)
    cells[1].set_ylim(0, 1)
    for below in cells[2:]:
        below.set_xlabel(THETA)
        below.set_ylim(0, max(1.05, below.get_ylim()[1]))
        below.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.legend(*cells[0].get_legend_handles_labels(), loc="upper center", ncols=3)
    caption = "What the second pass gained; swap rates once tuned, which should lie in the grey "
    caption += "band; trips from the hottest "
    caption += "rung to the coldest and back; and how many different starts ended at the best P."
    return Plate("health", figure, rows, "Ladders", caption)


def convergence(results: Sequence[Result], ax: Axes | None = None) -> Plate | None:
    if not (results := [result for result in results if ladder_reports(result)]):
        return None
    points, (figure, (axes,)) = list(map(health_row, results)), sheet(ax, top=0.4)
    rows: list[Row] = []
    for result, point in zip(results, points, strict=True):
        history, colour = _history(result), style_of(point["setup"])["color"]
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
