"""The report's phase diagram: for each setup, a strip that shows the best shape at each jump angle.

A setup is the set of rules. A family is a range of angles over which the best lawn keeps its shape,
and is coloured by its regime (its kind of shape, such as cogwheels). A `Transition` brackets a
change of family between two angles. The change is a crossing (two shapes tie), continuous, or
unresolved. `Measured` pairs a result with its `Analysis`. All angles here are θ/π.

A lawn is the region on which the grasshopper must land, and an antipodal one holds one of each pair
of opposite points. A `point` is an `Analysis`: the measures of one result. A mix is a jump with
several weighted angles, and jitter is a spread of the angle. `unsurveyed` gives the gaps between
results in which no transition was sought. A jump moves the grasshopper by an angle θ, in a random
direction. A result is the best lawn found for one setup, jump and area (the lawn's share of the
sphere).
"""

from typing import NamedTuple, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from hopper_mpi.analysis.measures import Analysis
from hopper_mpi.analysis.regimes import Regime
from hopper_mpi.analysis.survey import best_at_each_point
from hopper_mpi.figures.globes import View
from hopper_mpi.figures.plate import THETA, Plate, panels
from hopper_mpi.model.problem import Setup
from hopper_mpi.report.curves import series_of
from hopper_mpi.report.lawns import Measured
from hopper_mpi.support.spelling import counted
from hopper_mpi.transitions.locate import Change
from hopper_mpi.transitions.rows import Transition, unsurveyed

#: The fill of each regime. Hemispheres and caps, the plain shapes, are white.
_COLOURS: dict[str, str] = {
    Regime.HEMISPHERE: "#FFFFFF",
    Regime.COGWHEEL: "#8EC9EE",
    Regime.INTERMEDIATE: "#F3C969",
    Regime.LABYRINTH: "#DFA9C7",
    Regime.STRIPES: "#72CDB4",
    Regime.CAPS: "#EBA06C",
    Regime.UNCLEAR: "#BBBBBB",
    Regime.CAP: "#FFFFFF",
    Regime.ISLANDS: "#C3B5E8",
}
#: The height of one setup's strip, globes and labels together, in widths of the diagram.
_ROW = 0.165
#: The height of the coloured strip, in widths of the diagram.
_STRIP = 0.028
#: The radius of a globe, in widths of the diagram.
_RADIUS = 0.0195
#: The most globes above one strip. This many fit side by side at `_RADIUS`, with small gaps.
_MOST_GLOBES = 22


class Family(NamedTuple):
    """The range of θ/π, from `low` to `high`, in which one family of shapes is the best."""

    low: float
    high: float
    #: The result nearest to the middle of the range.
    example: Measured


def families(measured: list[Measured], rows: list[Transition]) -> list[Family]:
    """Return one setup's families, which lie between its transitions `rows`.

    Both arguments are in order of angle. Families meet in the middle of a located transition's
    bracket, and stop at the ends of an unresolved one. Each family becomes one coloured block of
    the strip.
    """
    angles = np.array([point.theta_over_pi for _, point in measured])
    # Each start or stop is (the angle of the family's outermost result, the angle drawn to).
    starts = [(angles[0], angles[0])]
    stops = []
    for row in rows:
        middle = (row.low + row.high) / 2
        is_open = row.kind == Change.UNRESOLVED
        stops.append((row.low, row.low if is_open else middle))
        starts.append((row.high, row.high if is_open else middle))
    ranges = zip(starts, [*stops, (angles[-1], angles[-1])], strict=True)
    return [
        Family(low, high, measured[np.abs(angles - (first + last) / 2).argmin()])
        for (first, low), (last, high) in ranges
    ]


def _apart(places: np.ndarray, gap: float) -> np.ndarray:
    """Return the sorted `places`, which lie in [0, 1], moved to be at least `gap` apart.

    The result is the mean of pushing crowded places to the right and pushing them to the left. This
    keeps the example globes above a strip from overlapping.
    """
    offsets = gap * np.arange(len(places))
    packed = np.clip(places - offsets, gap / 2, 1 - gap / 2 - offsets[-1])
    return (np.maximum.accumulate(packed) + np.minimum.accumulate(packed[::-1])[::-1]) / 2 + offsets


def _strip(
    axes: Axes, base: float, span: tuple[float, float], ranges: list[Family], rows: list[Transition]
) -> None:
    """Draw one setup's strip: its families `ranges`, its transitions `rows`, and example globes.

    `span` is the diagram's range of θ/π. `base` is the height of the strip's lower edge, in widths
    of the diagram.
    """

    def box(low: float, high: float, **style: object) -> None:
        """Draw the part of the strip from θ/π = `low` to `high`, in matplotlib's `style`."""
        axes.add_artist(Rectangle((low, base * width), high - low, _STRIP * width, **style))  # type: ignore[arg-type]

    left = span[0]
    width = span[1] - span[0]
    for family in ranges:
        box(family.low, family.high, color=_COLOURS[family.example[1].regime], linewidth=0)
    for row in rows:
        if row.kind == Change.UNRESOLVED:
            box(row.low, row.high, facecolor="white", edgecolor="0.6", hatch="////", linewidth=0)
        else:
            heights = np.array([base, base + _STRIP]) * width
            style = "-" if row.kind == Change.CROSSING else ":"
            axes.plot([(row.low + row.high) / 2] * 2, heights, style, color="black", linewidth=0.8)
    box(ranges[0].low, ranges[-1].high, fill=False, edgecolor="0.3", linewidth=0.6)
    widest = sorted(ranges, key=lambda family: family.low - family.high)[:_MOST_GLOBES]
    shown = sorted(widest, key=lambda family: family.low)
    middles = np.array([(family.low + family.high) / 2 for family in shown])
    places = left + width * _apart((middles - left) / width, 1 / _MOST_GLOBES)
    height = (base + _STRIP + 0.02 + _RADIUS) * width
    for (_, _, (result, point)), middle, place in zip(shown, middles, places, strict=True):
        ends = ([middle, place], [(base + _STRIP) * width, height - _RADIUS * width])
        axes.plot(*ends, color="0.5", linewidth=0.5)
        # These globes are small, so the outline keeps only the detail that 120 pixels show.
        View.of_result(result, point.axis, 120).draw(axes, complex(place, height), _RADIUS * width)
        words = point.shape.replace(", ", ",\n").replace(" with ", ",\n")
        words = words.replace("intermediate", "inter-\nmediate")
        words = words.replace("hemisphere", "hemi-\nsphere")
        axes.text(place, height + 1.15 * _RADIUS * width, words, ha="center", va="bottom", size=7)


def _has_shape(point: Analysis) -> bool:
    """Tell whether a result belongs in the diagram: one exact angle, with no imposed symmetry.

    At π/2 all antipodal lawns tie, so the shape that is stored there means nothing.
    """
    is_tied = point.theta_over_pi == 0.5 and point.setup != Setup.NON_ANTIPODAL
    return not (is_tied or point.mix or point.symmetry or point.has_jitter)


def phases(
    measured: list[Measured], transitions: list[Transition], ax: Axes | None = None
) -> Plate | None:
    """Draw a strip for each setup and area that has `transitions`, or return None if none has.

    `ax` is a user's axes to draw on, or None for a new figure. `measured` must be in order of angle
    within each setup.
    """
    if not (setups := list(dict.fromkeys((row.setup, row.area) for row in transitions))):
        return None
    total = len(measured)
    best = set(best_at_each_point([point for _, point in measured if _has_shape(point)]))
    shown = {point for point in best if (point.setup, point.area) in setups}
    measured = [(result, point) for result, point in measured if point in shown]
    every = transitions + unsurveyed([result for result, _ in measured])
    angles = [point.theta_over_pi for _, point in measured]
    # Results that cover most of the range get the whole axis, from 0 to π.
    span = (0.0, 1.0) if np.ptp(angles) > 0.8 else (min(angles), max(angles))
    width = span[1] - span[0]
    size = (12, 1.0 + 11.6 * _ROW * len(setups))
    axes = ax or panels(1, 1, size, (0.2, 0.9, 0.2, 0.1))[1][0]
    for n, kind in enumerate(setups):
        base = _ROW * (len(setups) - 1 - n) + 0.01
        rows = sorted(
            (row for row in every if (row.setup, row.area) == kind), key=lambda row: row.low
        )
        points = [
            (result, point) for result, point in measured if (point.setup, point.area) == kind
        ]
        _strip(axes, base, span, families(points, rows), rows)
        axes.text(span[0], (base + _ROW - 0.042) * width, series_of(points[0][1]), weight="bold")
    axes.set(xlim=span, ylim=(0, _ROW * len(setups) * width), aspect="equal", yticks=[])
    axes.set_xlabel(THETA)
    axes.locator_params("x", nbins=11)
    axes.spines[["left", "right", "top"]].set_visible(False)
    regimes = {point.regime for _, point in measured}
    keys = [Patch(fc=c, ec="0.6", label=name) for name, c in _COLOURS.items() if name in regimes]
    keys.append(Patch(facecolor="white", edgecolor="0.6", hatch="////", label="unresolved"))
    if not ax:
        axes.figure.legend(handles=keys, loc="lower center", ncols=len(keys))
    caption = "The best shapes found, which are not proven best. Solid lines mark crossings, "
    caption += "located to 0.0001π, and dotted lines mark continuous changes. "
    caption += f"Up to {_MOST_GLOBES} of the widest families of each setup have a picture."
    if len(measured) < total:
        caption += f" It leaves out {counted(total - len(measured), 'result')}. It takes only the "
        caption += "best at each single angle, with no jitter or imposed symmetry, in setups and "
        caption += "areas with a transition, and no antipodal lawn at π/2, where they all tie."
    table = [row._asdict() for row in every]
    return Plate("transitions", cast(Figure, axes.figure), table, "Phase diagram", caption)
