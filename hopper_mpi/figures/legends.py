"""Place legends outside their axes, so that they cover no data at any size of figure.

The report's own panels have their legends above them. Axes that a user passes to the Python API
have theirs below. Every function passes `options` on to matplotlib's `Axes.legend`.
"""

from typing import Any, cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine
from matplotlib.legend import Legend
from matplotlib.transforms import ScaledTranslation

#: The most columns in a legend. More are hard to scan.
_MOST_COLUMNS = 4
#: The share of their height that axes keep, however long their legend is.
_LEAST_HEIGHT = 0.3
#: A legend's spacing, in units of the font's size. It is tight, to fit a journal's column.
_SPACING: dict[str, Any] = {
    "handlelength": 1.5,
    "handletextpad": 0.5,
    "columnspacing": 1,
    "labelspacing": 0.3,
}


def _fitted(axes: Axes, width: float, **options: Any) -> Legend:
    """Make the legend with the most columns that fit in `width` pixels, or else with one."""
    for columns in range(_MOST_COLUMNS, 0, -1):
        legend = axes.legend(ncols=columns, borderaxespad=0, **_SPACING, **options)
        if legend.get_window_extent().width <= width:
            break
    return legend


def _shrink_for_legend(axes: Axes, legend: Legend, is_below: bool) -> None:
    """Shorten `axes` to make space for `legend`, unless a layout engine will do so.

    The space is taken from the bottom if `is_below`, and otherwise from the top.
    """
    figure = cast(Figure, axes.figure)
    if isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine | TightLayoutEngine):
        return
    box = axes.get_position()
    extent = legend.get_window_extent()
    # Reserve the legend's height, or its overhang below the figure if that is more.
    reserved = max(extent.height, figure.bbox.y0 - extent.y0) / figure.bbox.height
    reserved = min(reserved, (1 - _LEAST_HEIGHT) * box.height)
    axes.set_position((box.x0, box.y0 + reserved * is_below, box.width, box.height - reserved))
    axes.set_in_layout(True)  # so that a later `tight_layout` still places them


def legend_above(axes: Axes, **options: Any) -> None:
    """Put a legend above a panel of our own, which has no title."""
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
    _shrink_for_legend(axes, _fitted(axes, axes.bbox.width, **place, **options), is_below=False)


def legend_over_panels(axes: Axes, **options: Any) -> None:
    """Put the legend of `axes` across the top of our own figure, which grows taller to hold it.

    It is for a figure whose panels share one legend. The panels keep their size.
    """
    figure = cast(Figure, axes.figure)
    top = {"loc": "upper center", "bbox_to_anchor": (0.5, 1), "bbox_transform": figure.transFigure}
    legend = _fitted(axes, figure.bbox.width, **top, **options)
    width, height = figure.get_size_inches()
    taller = height + legend.get_window_extent().height / figure.dpi
    margins = figure.subplotpars
    figure.set_size_inches(width, taller)
    figure.subplots_adjust(
        bottom=margins.bottom * height / taller, top=margins.top * height / taller
    )


def legend_below(axes: Axes, **options: Any) -> None:
    """Put a legend under the x labels of a user's axes, which leaves the top free for a title."""
    figure = cast(Figure, axes.figure)
    bottom = (axes.xaxis.get_tightbbox() or axes.bbox).y0
    # Anchor the legend below the x labels by a fixed length, which survives resizing.
    drop = ScaledTranslation(0, (bottom - axes.bbox.y0) / figure.dpi, figure.dpi_scale_trans)
    anchor = {"bbox_to_anchor": (0.5, 0), "bbox_transform": axes.transAxes + drop}
    style = {"fontsize": "small", "title_fontsize": "small", "frameon": False}
    legend = _fitted(axes, axes.bbox.width, loc="upper center", **anchor, **style, **options)
    _shrink_for_legend(axes, legend, is_below=True)


def add_legend(axes: Axes, ax: Axes | None, **options: Any) -> None:
    """Give `axes` a legend: below if `ax`, the user's own axes, is given, and otherwise above.

    `ax` is None in a figure of our own. It is only tested, so that a plotting function can pass on
    its own argument.
    """
    if ax:
        legend_below(axes, **options)
    else:
        legend_above(axes, **options)
