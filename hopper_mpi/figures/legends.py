"""Legends, which stand outside their axes so that they cover no data at any size."""

from typing import Any, cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine
from matplotlib.legend import Legend
from matplotlib.transforms import ScaledTranslation

#: More columns than this are hard to scan.
_MOST_COLUMNS = 4
#: The share of their height that axes keep, however long their legend is.
_LEAST_HEIGHT = 0.3
#: In units of the font's size: tight, since a journal's column is narrow.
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


def _make_room(axes: Axes, legend: Legend, is_below: bool) -> None:
    """Shrink the axes until their legend has room, unless the figure lays itself out."""
    figure = cast(Figure, axes.figure)
    if isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine | TightLayoutEngine):
        return
    box = axes.get_position()
    extent = legend.get_window_extent()
    room = max(extent.height, figure.bbox.y0 - extent.y0) / figure.bbox.height
    room = min(room, (1 - _LEAST_HEIGHT) * box.height)
    axes.set_position((box.x0, box.y0 + room * is_below, box.width, box.height - room))
    axes.set_in_layout(True)  # so that a later `tight_layout` still places them


def legend_above(axes: Axes, **options: Any) -> None:
    """Put a legend above a panel of our own, which has no title."""
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
    _make_room(axes, _fitted(axes, axes.bbox.width, **place, **options), is_below=False)


def legend_over_panels(axes: Axes, **options: Any) -> None:
    """Put one panel's legend across the top of a figure of our own, and lower all its panels."""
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
    """Put a legend under the labels of a user's axes, which leaves room for a title."""
    figure = cast(Figure, axes.figure)
    bottom = (axes.xaxis.get_tightbbox() or axes.bbox).y0
    drop = ScaledTranslation(0, (bottom - axes.bbox.y0) / figure.dpi, figure.dpi_scale_trans)
    anchor = {"bbox_to_anchor": (0.5, 0), "bbox_transform": axes.transAxes + drop}
    style = {"fontsize": "small", "title_fontsize": "small", "frameon": False}
    legend = _fitted(axes, axes.bbox.width, loc="upper center", **anchor, **style, **options)
    _make_room(axes, legend, is_below=True)


def add_legend(axes: Axes, ax: Axes | None, **options: Any) -> None:
    """Give a panel its legend. `ax` is the user's axes, or None in a report."""
    if ax:
        legend_below(axes, **options)
    else:
        legend_above(axes, **options)
