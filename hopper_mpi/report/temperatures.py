"""A ladder's rungs against their temperatures."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from hopper_mpi.figures.plate import Plate, column, legend_above, series, sheet
from hopper_mpi.report.lawns import spread
from hopper_mpi.results.result import Result
from hopper_mpi.results.temperatures import point_rungs, rungs_of
from hopper_mpi.support.tables import Row, printable

_PANELS = {
    "mean_probability": ("mean_error", "mean grid P"),
    "order": ("order_error", "order: share of power in ℓ*"),
    "specific_heat": ("specific_heat_error", "specific heat of a site"),
    "swap_rate": (None, "swaps with the next colder rung"),
}
_MOST_LADDERS = 7


def temperatures(results: Sequence[Result], ax: Axes | None = None) -> Plate | None:
    """On the user's own axes, the mean P and the specific heat share one panel."""
    if not (ladders := spread([one for one in results if rungs_of(one)], _MOST_LADDERS)):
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
