"""The figures of measures against the jump angle θ, for the report and the Python API.

A lawn is the region on which the grasshopper must land, and P is the chance that a jump succeeds.
The bracket runs from the best P found up to the certified (proven) bound. Cogs are the waves on the
edge of a nearly hemispherical lawn. A series is a setup (the rules) with any jitter, symmetry or
unusual area, and has its own colour. A mix is a jump with several weighted angles.

`curve` is the entry point. It makes a row (a dict of measures) for each result, and passes `rows`
to a function in `CURVES`. That returns a `Plate` (a figure with its table), or None if no result
has its measure. Given `ax`, a user's axes, it draws only its main panel, there.

A `point` is the `Analysis` (the measures) of one result, or its row, and docs/analysis.md defines
every column. An outline is a lawn's exact boundary, and a result with none has only a grid's P.
Jitter is a spread of the jump's angle. An antipodal lawn holds one of each pair of opposite points.
Defects are where stripes end or fork. A `Transition` brackets a change of best shape between the
angles `low` and `high`, in units of π.

A jump moves the grasshopper by an angle θ, in a random direction. A grid is a finite set of sites
that stands in for the sphere. An `ax` of None asks for a new figure, with every panel. A singlet is
the entangled pair of spins whose P is cos²(θ/2), and a cap is a circular lawn.
"""

import itertools
import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hopper_mpi.analysis.measures import Analysis
from hopper_mpi.analysis.regimes import Regime
from hopper_mpi.analysis.survey import best_at_each_point
from hopper_mpi.figures.legends import add_legend
from hopper_mpi.figures.plate import (
    THEORY,
    THETA,
    Plate,
    column,
    grouped,
    mark_special_angles,
    plot_rows,
    series,
    sheet,
)
from hopper_mpi.model import theory
from hopper_mpi.model.areas import HALF
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.report.parts import POINT_COLUMNS, left_out
from hopper_mpi.support.spelling import counted
from hopper_mpi.support.tables import Row
from hopper_mpi.transitions.locate import Change
from hopper_mpi.transitions.rows import Transition

#: The values of θ/π at which theoretical curves are drawn. They avoid 0 and 1, where some diverge.
_ANGLES = np.linspace(0.002, 0.998, 997)
#: The maximum of cos²(θ/2) − (1 − θ/π), a singlet's lead in P over a hemisphere. The axis of the
#: Bell gap reaches at least this high, to show that whole curve.
_WIDEST_HEMISPHERE_GAP = 0.105
#: Points whose median step in θ/π is below this are joined by a band. Sparser ones get separate
#: bars, since a band would suggest values between them.
_DENSE_STEP = 0.03
#: The extra marker that `_mark` puts on a point, by the column that flags the point.
_MARKS: dict[str, Row] = {
    "proven_optimal": {"marker": "*", "markersize": 5},
    "crossing": {"marker": "|", "markersize": 11, "markeredgewidth": 0.8},
    "is_grids": {"marker": ".", "markersize": 2},
    "caps": {"marker": "+"},
    "defects": {"marker": "x"},
    "uncertified": {"marker": "x"},
}


def _drawn(rows: Sequence[Row]) -> list[Row]:
    """Return the rows that `curve` has flagged to be plotted, and not only listed in the CSV."""
    return [row for row in rows if row["drawn"]]


def _select(rows: Sequence[Row], *names: str) -> list[Row]:
    """Return the rows with a value for `names[0]`, keeping `names` and the point's columns.

    The result is one figure's table, which becomes its CSV.
    """
    kept = (*POINT_COLUMNS, "series", *names, "drawn")
    rows = [row for row in rows if row[names[0]] is not None]
    return [{name: row[name] for name in kept if name in row} for row in rows]


def series_of(point: Analysis) -> str:
    """Return the name of the point's series: its setup, and any jitter, symmetry or area."""
    return f"{point.setup}, {point.variant}" if point.variant else point.setup


def is_crossing(point: Analysis, transitions: Sequence[Transition]) -> bool:
    """Tell whether the point is at an angle where two different shapes tie for the best.

    Figures mark such points. One with jitter or an imposed symmetry is never marked.
    """
    place = (point.setup, point.area, point.theta_over_pi)
    crossings = (
        (row.setup, row.area, row.low) for row in transitions if row.kind == Change.CROSSING
    )
    return not (point.symmetry or point.has_jitter) and place in crossings


def style_of(point: Row) -> dict:
    """Return the plotting style of a row's series.

    Plain setups have the first styles. Any other series gets one from a hash of its name, so that
    it looks the same in every figure.
    """
    setup = point["setup"]
    name = str(point.get("series", setup))
    index = list(Setup).index(Setup(setup))
    if name != setup:
        # The 28 styles after the plain setups' are distinct pairs of colour and marker.
        index = len(Setup) + zlib.crc32(name.encode()) % 28
    return series(index) | {"label": name, "linestyle": "none"}


def _points(axes: Axes, rows: Sequence[Row], name: str, label: str) -> None:
    """Plot the column `name` against θ/π as markers, by series. `label` names the y axis."""
    for points in grouped(rows, "series").values():
        plot_rows(axes, points, "theta_over_pi", name, **style_of(points[0]))
    axes.set(xlabel=THETA, ylabel=label)


def _curve(axes: Axes, function: Callable[[float], float | None], **style: Any) -> None:
    """Plot `function` of θ in radians against θ/π, with gaps where it is None or 0.

    The curve is theory, to compare with results. `style` holds options for `Axes.plot`.
    """
    values = [function(angle * math.pi) or math.nan for angle in _ANGLES]
    axes.plot(_ANGLES, values, **THEORY | style)


def _band(axes: Axes, rows: Sequence[Row], start: str, end: str, label: str | None = None) -> None:
    """Shade from the column `start` to the column `end`, or draw bars if the angles are sparse.

    The band lies between a value found and its bound, and between the angles it only guides the
    eye. Rows with no `end` are skipped. `label` is the legend's entry, and None adds none.
    """
    for points in grouped([row for row in rows if row[end] is not None], "series").values():
        angles = column(points, "theta_over_pi")
        starts, ends = column(points, start), column(points, end)
        colour = style_of(points[0])["color"]
        if len(points) > 1 and np.median(np.diff(angles)) < _DENSE_STEP:
            axes.fill_between(angles, starts, ends, color=colour, alpha=0.25, linewidth=0)
            axes.plot(angles, ends, color=colour, linewidth=0.7)
        else:
            axes.vlines(angles, starts, ends, color=colour, linewidth=1)
            axes.plot(angles, ends, "_", color=colour, markersize=9)
    if label and any(row[end] is not None for row in rows):
        axes.plot([], [], "_", markersize=9, label=label, **_ink())


def _mark(axes: Axes, rows: Sequence[Row], flag: str, name: str, label: str | None = None) -> None:
    """Add the marker `_MARKS[flag]` at the value of `name`, in rows whose column `flag` is true.

    `name` is the column on the y axis. `label` is the legend's entry, and None adds none.
    """
    if marked := [row for row in rows if row[flag]]:
        style = _MARKS[flag] | _ink() | {"linestyle": "none", "label": label}
        plot_rows(axes, marked, "theta_over_pi", name, **style)


def _ink() -> dict[str, Any]:
    """Return a style with the colour of text, which shows on a user's dark theme too."""
    return {"color": matplotlib.rcParams["text.color"]}


def _short_jumps(rows: Sequence[Row]) -> Sequence[Row]:
    """Return the rows with θ ≤ π/2, where lawns are near a hemisphere, or else all rows."""
    return [row for row in rows if row["theta_over_pi"] <= 0.5] or rows


def _beyond_half(rows: Sequence[Row], panel: str) -> str:
    """Return a caption's sentence on the rows that `_short_jumps` drops from `panel`, or ""."""
    count = len(rows) - len(_short_jumps(rows))
    return f" {panel} leaves out {counted(count, 'point')} beyond π/2." if count else ""


def _gains(bottom: Axes, rows: Sequence[Row]) -> None:
    """Plot the gain in P over a hemisphere or cap, and its bound, on the axes `bottom`.

    This lower panel of `_probability` shows gains that are too small to see in P itself.
    """
    low = _short_jumps(rows)
    _points(bottom, low, "hemisphere_gain", "P − P of a hemisphere or cap")
    _band(bottom, low, "hemisphere_gain", "greatest_gain")
    _mark(bottom, low, "proven_optimal", "hemisphere_gain")
    _mark(bottom, low, "crossing", "hemisphere_gain")
    bottom.axhline(0, linestyle="--", **THEORY)
    bottom.set_yscale("symlog", linthresh=1e-3)
    gains = column(low, "hemisphere_gain")
    bottom.set_ylim(min(-2e-4, 1.5 * min(gains)), max(2e-3, 2 * max(gains)))
    mark_special_angles(bottom)


def _probability(rows: Sequence[Row], ax: Axes | None) -> Plate | None:
    """Plot P and its certified bound, above a panel of the gain over a hemisphere."""
    names = ("certified_bound", "proven_optimal", "note", "grid_probability", "hemisphere_gain")
    table = _select(rows, "probability", *names, "crossing")
    if not (rows := _drawn(table)):
        return None
    for row in table:
        # `plain` is the P of a hemisphere or cap, and `is_grids` flags a P that is only the grid's.
        plain = row["probability"] - row["hemisphere_gain"]
        bound = row["certified_bound"]
        row["is_grids"] = row["note"] is not None and row["probability"] == row["grid_probability"]
        row["greatest_gain"] = None if bound is None else bound - plain
    figure, (top, *below) = sheet(ax, 2, 1, (7.5, 7.5), height_ratios=(3, 2))
    _points(top, rows, "probability", "success probability P")
    _band(top, rows, "probability", "certified_bound", "certified bound")
    _mark(top, rows, "proven_optimal", "probability", "proven optimal")
    _mark(top, rows, "is_grids", "probability", "only the grid's P")
    _mark(top, rows, "crossing", "probability", "shapes cross")
    if any(row["area"] == HALF for row in rows):
        _curve(top, theory.hemisphere_probability, linestyle="--", label="hemisphere")
    if any(row["setup"] == Setup.ANTIPODAL and row["theta_over_pi"] > 0.5 for row in rows):
        top.axhline(2 / 3, linestyle=":", label="2/3", **THEORY)
    # The axes fit the results, so that a few brackets are large enough to be read.
    angles = column(rows, "theta_over_pi")
    values = [*column(rows, "probability"), *filter(None, column(rows, "certified_bound"))]
    margin = max(np.ptp(values) / 20, 0.003)
    top.set_xlim(max(min(angles) - 0.02, -0.005), min(max(angles) + 0.02, 1.005))
    top.set_ylim(min(values) - margin, max(values) + margin)
    add_legend(top, ax)
    for bottom in below:
        _gains(bottom, rows)
    caption = (
        "Markers are the best P found, and lines or bars above them are the certified bound. The "
        "optimum is between. Below is the gain over a hemisphere, whose P is 1 − θ/π, or over the "
        "cap of equal area, on a scale that is linear up to 0.001. Grey lines mark θ = π/q."
    )
    caption += _beyond_half(rows, "The lower panel")
    return Plate("probability", figure, table, "Success probability", caption)


def _widths(rows: Sequence[Row], ax: Axes | None) -> Plate | None:
    """Plot the width of the bracket: the certified bound minus the P of the lawn's outline."""
    names = ("sharp_probability", "proven_optimal")
    table = [
        row | {"width": row["certified_bound"] - row["outline_probability"]}
        for row in _select(rows, "certified_bound", "outline_probability", *names)
        if row["outline_probability"] is not None
    ]
    if not (rows := _drawn(table)):
        return None
    figure, (axes,) = sheet(ax)
    _points(axes, rows, "width", "certified bound − P")
    _mark(axes, rows, "proven_optimal", "width", "proven optimal")
    axes.set(xlim=(0, 1))
    mark_special_angles(axes)
    add_legend(axes, ax)
    caption = "The true optimum lies within this distance above P. Only results with an outline "
    caption += "and a certified bound have a bracket."
    return Plate("bracket", figure, table, "Width of the bracket", caption)


def _folded(rows: Sequence[Row]) -> list[Row]:
    """Return the rows with θ replaced by min(θ, π − θ), since cogs have one spacing at both."""
    angles = (min(row["theta_over_pi"], 1 - row["theta_over_pi"]) for row in rows)
    return [row | {"theta_over_pi": angle} for row, angle in zip(rows, angles, strict=True)]


def _folded_limits(rows: Sequence[Row]) -> tuple[float, float]:
    """Return limits for an axis of θ/π that holds all the rows, once `_folded` has moved them."""
    return 0, max(0.45, max(column(_folded(rows), "theta_over_pi")) + 0.01)


def _cogs(rows: Sequence[Row], ax: Axes | None) -> Plate | None:
    """Plot the number of cogs, with the curves mπ/θ for m = 1 to 6 near which it is expected.

    A wavelength that divides the jump makes 2π/θ cogs, or a multiple. Odd m arises only for two
    lawns or two caps.
    """
    table = _select(rows, "cogs", "teeth", "regime", "mode", "mixed_modes", "phase")
    if not (rows := _drawn(table)):
        return None
    figure, (axes,) = sheet(ax)
    for half in range(1, 7):
        label = {1: "odd × π/θ", 2: "even × π/θ"}.get(half)
        style: Row = {"linestyle": "--" if half % 2 else "-", "label": label, "linewidth": 0.6}
        axes.plot(_ANGLES, half / _ANGLES, **THEORY | style)
    _points(axes, _folded(rows), "cogs", "number of cogs")
    caps = [row | {"caps": row["regime"] == Regime.CAPS} for row in _folded(rows)]
    _mark(axes, caps, "caps", "cogs", "on two caps")
    axes.set_yscale("asinh", linear_width=6)
    axes.minorticks_off()
    ticks = [0, 5, 10, 20, 50, 100, 200, 500] if ax else [0, 3, 5, 7, 10, 20, 50, 100, 200, 500]
    axes.set_yticks(ticks, map(str, ticks))
    axes.set(xlim=_folded_limits(rows), ylim=(-0.7, max(25, 1.4 * max(column(rows, "cogs")))))
    add_legend(axes, ax)
    caption = "Cogs counted on each lawn, with the curves for half of the sphere. A circle has 0. "
    caption += "The odd multiples of π/θ suit only two lawns, or two caps. "
    caption += "Jumps beyond π/2 stand at π − θ. Only cogwheels, caps and hemispheres have a count."
    return Plate("cogs", figure, table, "Cog number", caption)


def _heights(rows: Sequence[Row], ax: Axes | None) -> Plate | None:
    """Plot the cogs' mean height in radians, with bars for the spread among one lawn's cogs."""
    table = _select(rows, "cog_height", "cog_height_sd", "cogs")
    if not (rows := _drawn(table)):
        return None
    figure, (axes,) = sheet(ax)
    for points in grouped(_folded(rows), "series").values():
        heights, spreads = column(points, "cog_height"), column(points, "cog_height_sd")
        axes.errorbar(
            column(points, "theta_over_pi"), heights, spreads, elinewidth=0.7, **style_of(points[0])
        )
    axes.set(xlabel=THETA, ylabel="cog height, in radians")
    axes.set(xlim=_folded_limits(rows), ylim=(0, None))
    mark_special_angles(axes)
    add_legend(axes, ax, title="bars: spread among the cogs")
    caption = "The mean distance of peaks and troughs from the rim of the cap of equal area. "
    caption += "Bars show how the cogs differ, as a standard deviation, and are no error. "
    caption += (
        "Jumps beyond π/2 stand at π − θ. Only cogwheels have a height, so caps are left out."
    )
    return Plate("cog-height", figure, table, "Cog height", caption)


def _stripes(rows: Sequence[Row], ax: Axes | None) -> Plate | None:
    """Plot the number of stripes, with the planar prediction π / (√3 (π − θ))."""
    names = ("stripes", "effective_stripes", "predicted_stripes", "defects", "stripe_width")
    table = _select(rows, *names, "edge_waves")
    if not (rows := _drawn(table)):
        return None
    figure, (axes,) = sheet(ax)
    _points(axes, rows, "stripes", "stripes of one colour")
    _mark(axes, rows, "defects", "stripes", "with defects")
    _curve(axes, theory.predicted_stripes, linestyle="--", label="π / (√3 (π − θ))")
    axes.set_yscale("log")
    ticks = [1, 2, 3, 5, 10, 20, 50, 100, 200]
    axes.set_yticks(ticks, map(str, ticks))
    left = min(0.55, min(column(rows, "theta_over_pi")) - 0.02)
    axes.set(xlim=(left, 1), ylim=(1, max(10, 1.6 * max(column(rows, "stripes")))))
    add_legend(axes, ax)
    caption = "Stripes counted on each striped lawn, against the planar prediction."
    return Plate("stripes", figure, table, "Stripe number", caption)


def _degrees(rows: Sequence[Row], ax: Axes | None) -> Plate | None:
    """Plot each lawn's strongest spherical harmonic degree, with ℓ*, the degree rewarded most."""
    table = _select(rows, "dominant_degree", "ell_star")
    if not (rows := _drawn(table)):
        return None
    groups = grouped(rows, "series")
    highest = max(400, 1.5 * max(column(rows, "dominant_degree")))
    figure, cells = sheet(ax, len(groups), 1, (7, 0.8 + 2.4 * len(groups)), sharex=True)
    for axes, points in zip(itertools.cycle(cells), groups.values()):
        setup = Setup(points[0]["setup"])
        degrees = [
            theory.leading_degree(Problem(setup, Jump.at(a * math.pi))) or math.nan for a in _ANGLES
        ]
        style = THEORY | {"color": style_of(points[0])["color"]} if ax else THEORY
        axes.step(_ANGLES, degrees, where="mid", label=None if ax else "ℓ*", **style)
        _points(axes, points, "dominant_degree", "degree ℓ")
        axes.set(yscale="log", xlim=(0, 1), ylim=(0.8, highest))
        axes.minorticks_off()
        axes.set_xlabel(THETA if axes is cells[-1] else "")
    if ax:
        ax.plot([], [], label="ℓ*", **THEORY)
    for axes in cells:
        add_legend(axes, ax)
    caption = "Lines: the degree ℓ* that each setup rewards most. Points: the degree that holds "
    caption += "the most power in each lawn. At π/2 every antipodal lawn is as good as any other."
    return Plate("degree", figure, table, "Leading spherical harmonic", caption)


def _hemisphere_gap(theta: float) -> float:
    """Return a singlet's lead over a hemisphere, cos²(θ/2) − (1 − θ/π), for `theta` in radians."""
    return theory.singlet_probability(theta) - theory.hemisphere_probability(theta)


def _bell_gap(rows: Sequence[Row], ax: Axes | None) -> Plate | None:
    """Plot a quantum singlet's P beside the lawns', and the Bell gap by which the singlet leads.

    The gap is measured from the certified bound, or from the best lawn where there is no bound.
    """
    names = ("certified_bell_gap", "least_visibility", "singlet_probability", "probability")
    table = _select(rows, "bell_gap", *names)
    if not (rows := _drawn(table)):
        return None
    for row in table:
        certified = row["certified_bell_gap"]
        row["gap"] = row["bell_gap"] if certified is None else certified
    low = _short_jumps(rows)
    figure, (*beside, right) = sheet(ax, 1, 2, (9, 4))
    for left in beside:
        _points(left, rows, "probability", "probability")
        _curve(left, theory.singlet_probability, label="singlet, cos²(θ/2)")
        add_legend(left, ax)
    _points(right, low, "gap", "certified Bell gap")
    _band(right, low, "gap", "bell_gap", "over the best lawn")
    flagged = [row | {"uncertified": row["certified_bell_gap"] is None} for row in low]
    _mark(right, flagged, "uncertified", "gap", "not certified")
    _curve(right, _hemisphere_gap, linestyle="--", label="over a hemisphere")
    right.set(xlim=(0, 0.5 if max(column(low, "theta_over_pi")) <= 0.5 else 1))
    highest = max(_WIDEST_HEMISPHERE_GAP, *column(low, "bell_gap"))
    right.set_ylim(1.1 * min(-0.005, *column(low, "gap")), 1.1 * highest)
    right.xaxis.set_major_locator(MaxNLocator(5))
    add_legend(right, ax)
    caption = (
        "The singlet against the best classical lawns, and the gap between them. Markers are the "
        "certified gap, by which a singlet beats any lawn at all. Lines or bars above them are its "
        "lead over the best lawn found, which the true gap cannot exceed. Only antipodal lawns "
        "with no imposed symmetry have a gap."
    )
    caption += _beyond_half(rows, "The right panel")
    return Plate("bell-gap", figure, table, "Bell gap", caption)


#: The function that draws each figure, by the stem of the figure's files.
CURVES: dict[str, Callable[[Sequence[Row], Axes | None], Plate | None]] = {
    "probability": _probability,
    "bracket": _widths,
    "cogs": _cogs,
    "cog-height": _heights,
    "stripes": _stripes,
    "degree": _degrees,
    "bell-gap": _bell_gap,
}


def curve(
    name: str, analyses: Sequence[Analysis], transitions: list[Transition], ax: Axes | None = None
) -> Plate | None:
    """Draw the figure `CURVES[name]`, from `analyses` in order of setup and angle.

    Mixes are not drawn. Figures about the optimum draw only the best result at each point. The
    plate's table has the others too, with `drawn` false. `transitions` are the changes of best
    shape along θ, from which crossings are marked.
    """
    is_of_optimum = name in ("probability", "bracket", "bell-gap")
    best = set(best_at_each_point(analyses) if is_of_optimum else analyses)
    rows = [
        point.row()
        | {"series": series_of(point), "drawn": point in best and not point.mix}
        | {"crossing": is_crossing(point, transitions)}
        | {"outline_probability": point.probability if point.is_sharp else None}
        for point in analyses
    ]
    if not (plate := CURVES[name](rows, ax)):
        return None
    mixes = sum(1 for row in plate.rows if row["mix"])
    beaten = len(plate.rows) - len(_drawn(plate.rows)) - mixes
    reasons = {"for a mix of angles": mixes, "beaten by another at the same point": beaten}
    return replace(plate, caption=plate.caption + left_out(reasons))
