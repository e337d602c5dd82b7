"""The top of the report: a slider over θ that shows each lawn beside its place on the curve."""

from collections import defaultdict
from urllib.parse import urlencode

from hopper_mpi.analysis.measures import Analysis
from hopper_mpi.analysis.survey import best_at_each_point
from hopper_mpi.figures.captions import doubt, reading
from hopper_mpi.figures.turning import as_script, script, turning_lawn
from hopper_mpi.report.curves import is_crossing, series_of
from hopper_mpi.report.lawns import Measured, spread
from hopper_mpi.report.page import template
from hopper_mpi.transitions.rows import Transition

#: Of each setup.
_MOST_LAWNS = 400


def address(one: Analysis) -> str:
    """What follows # in the page's address when it shows this point."""
    return urlencode({"setup": series_of(one), "theta": one.mix or f"{one.theta_over_pi:.9g}pi"})


def explored(measured: list[Measured]) -> list[Measured]:
    """The points that the slider has, by setup. Mixes come after the single angles."""
    best = set(best_at_each_point([one for _, one in measured]))
    by_series = defaultdict(list)
    for result, one in measured:
        if one in best:
            by_series[series_of(one)].append((result, one))
    return [pair for pairs in by_series.values() for pair in spread(pairs, _MOST_LAWNS)]


def doubts(measured: list[Measured]) -> dict[str, str]:
    """By address: each point where a better shape may exist, and why."""
    return {
        address(one): f"{result.key}: {cause}."
        for result, one in explored(measured)
        if (cause := doubt(one))
    }


def explorer(measured: list[Measured], transitions: list[Transition]) -> str:
    """As HTML."""
    points = [
        {
            "setup": series_of(one),
            "address": address(one),
            "x": None if one.mix else one.theta_over_pi,
            "p": one.probability,
            "bound": None if one.has_jitter else one.certified_bound,
            "isCrossing": is_crossing(one, transitions),
            "isDoubtful": bool(doubt(one)),
            "lines": reading(one),
            "lawn": turning_lawn(result, one.axis),
        }
        for result, one in explored(measured)
    ]
    html = template("explorer").replace("GLOBE_SCRIPT", script())
    return html.replace("POINTS_AS_JSON", as_script(points))
