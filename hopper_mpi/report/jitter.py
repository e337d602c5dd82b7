"""The report's figure of P, the best shape and the Bell gap against the width of the jitter.

Jitter is a real spread of the jump's angle, with standard deviation σ. Its distribution is a
Gaussian or a user's table. P is the chance that a jump from the lawn succeeds, and the Bell gap is
the lead of a quantum singlet over any lawn. A point is the `Analysis` of one result, and a curve
joins the points that differ only in their jitter.

The lawn is the region on which the grasshopper must land, and the setup is the set of rules.
`is_sharp` says that P is that of an outline, the lawn's exact boundary. The certified bound is a
proven limit on P. Cogs are the waves on a lawn's edge, and a mix is a jump with several weighted
angles. A `Row` is a dict of columns, and a `Plate` is a figure with its rows. A jump moves the
grasshopper by an angle θ, in a random direction. A grid is a finite set of sites that stands in for
the sphere. A problem is a setup and a jump, with any imposed symmetry or unusual area.
"""

from collections import defaultdict
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hopper_mpi.analysis.measures import Analysis
from hopper_mpi.analysis.survey import best_at_each_point
from hopper_mpi.figures.legends import add_legend
from hopper_mpi.figures.plate import Plate, column, plot_rows, series, sheet
from hopper_mpi.model.jitter import Table
from hopper_mpi.model.problem import constraints
from hopper_mpi.report.parts import point_columns, sample_of, spread
from hopper_mpi.support.tables import Row

#: The most curves that are drawn. More could not be told apart.
_MOST_CURVES = 10
#: The logarithmic axis of σ is linear below this many radians, so that it can show 0.
_LINEAR_SIGMA = 0.01
#: The logarithmic axis of the gain in P over a hemisphere is linear below this, to show 0.
_LINEAR_GAIN = 1e-5
#: The attributes of an `Analysis` that go into the figure's CSV.
_MEASURES = [
    "probability",
    "certified_bound",
    "hemisphere_gain",
    "shape",
    "cogs",
    "cog_height",
    "stripes",
    "certified_bell_gap",
    "evidence_per_trial",
]


def _name(point: Analysis) -> str:
    """Return the label of the point's curve, which describes its problem apart from the jitter."""
    jump = point.mix or f"{point.theta_over_pi:.6g}π"
    return ", ".join([f"{point.setup} {jump}", *constraints(point.symmetry, point.area)])


def _row(point: Analysis) -> Row:
    """Return the point's CSV row, with σ in radians, which is 0 with no jitter."""
    jitter = point.problem.jump.jitter
    row = point_columns(point) | {"sigma": jitter.deviation if jitter else 0.0}
    row |= {name: getattr(point, name) for name in _MEASURES}
    return row | {"is_table": isinstance(jitter, Table)}


def _curves(analyses: Sequence[Analysis]) -> dict[str, list[Row]]:
    """Return the rows of each curve with several points, by its label and in order of σ.

    Only results with an outline count, since a grid's own smoothing biases P.
    """
    curves = defaultdict(list)
    for point in best_at_each_point(analyses):
        if point.is_sharp:
            curves[_name(point)].append(_row(point))
    several = {name: rows for name, rows in curves.items() if len(rows) > 1}
    return {name: sorted(rows, key=lambda row: row["sigma"]) for name, rows in several.items()}


def _plot(axes: Axes, rows: list[Row], measure: str, style: Row) -> None:
    """Plot the column `measure` against σ, joining the Gaussian jitters by a line.

    A table's distribution has another shape, so its marker is filled and is not joined. `rows` are
    one curve's, and `style` holds its options for `Axes.plot`.
    """
    plot_rows(axes, [row for row in rows if not row["is_table"]], "sigma", measure, **style)
    apart = style | {"linestyle": "none", "fillstyle": "full", "label": None}
    plot_rows(axes, [row for row in rows if row["is_table"]], "sigma", measure, **apart)


def against_jitter(analyses: Sequence[Analysis], ax: Axes | None = None) -> Plate | None:
    """Plot six measures against σ, or return None if no problem has several jitters.

    On `ax`, a user's axes, only P is drawn. With `ax` None, a new figure has all six. It shows how
    much of a result survives an imprecise angle.
    """
    if not (curves := _curves(analyses)):
        return None
    labels = {
        "probability": "success probability P",
        "hemisphere_gain": "P − P of a hemisphere or cap",
        "count": "number of cogs or stripes",
        "cog_height": "cog height, in radians",
        "certified_bell_gap": "certified Bell gap",
        "evidence_per_trial": "evidence, in nats a trial",
    }
    figure, cells = sheet(ax, 3, 2, (10, 10), gaps=(0.28, 0.22))
    shown = spread(list(curves), _MOST_CURVES)
    for number, name in enumerate(shown):
        rows = [row | {"count": row["stripes"] or row["cogs"]} for row in curves[name]]
        style = series(number) | {"label": name, "linewidth": 0.8}
        for axes, measure in zip(cells, labels, strict=False):
            _plot(axes, rows, measure, style)
        bounded = [row for row in rows if row["certified_bound"] is not None]
        lows, highs = column(bounded, "probability"), column(bounded, "certified_bound")
        cells[0].vlines(
            column(bounded, "sigma"), lows, highs, color=style["color"], linewidth=2, alpha=0.4
        )
    widest = max(row["sigma"] for name in shown for row in curves[name])
    for axes, (measure, label) in zip(cells, labels.items(), strict=False):
        axes.set_xscale("symlog", linthresh=_LINEAR_SIGMA, linscale=0.4)
        axes.set(xlabel="jitter σ, in radians", ylabel=label)
        axes.set_xlim(-_LINEAR_SIGMA / 10, 1.2 * max(widest, _LINEAR_SIGMA))
        if measure == "hemisphere_gain":
            axes.set_yscale("symlog", linthresh=_LINEAR_GAIN)
            axes.set_ylim(bottom=-_LINEAR_GAIN / 4)
        if measure == "count":
            axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(cells[0], ax)
    caption = "Each point is the best lawn found with that jitter, whose standard deviation is σ. "
    caption += "Bars above P reach the certified bound. A hemisphere has 0 cogs. Lines join "
    caption += "Gaussians, and filled markers are tables."
    caption += sample_of(len(shown), len(curves), "angles")
    table = [row for rows in curves.values() for row in rows]
    return Plate("jitter", figure, table, "Against jitter", caption)
