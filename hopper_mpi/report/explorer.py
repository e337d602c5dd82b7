"""The top of the report: a slider over θ that shows each lawn beside its place on the curve."""

from importlib import resources

from hopper_mpi.analysis.survey import best_at_each_point
from hopper_mpi.figures.captions import caption
from hopper_mpi.figures.turning import as_script, script, turning_lawn
from hopper_mpi.report.curves import series_of
from hopper_mpi.report.lawns import Measured, spread
from hopper_mpi.transitions.rows import Transition

#: Of each setup.
_MOST_LAWNS = 400


def explorer(measured: list[Measured], transitions: list[Transition]) -> str:
    """As HTML. Mixes come after the single angles."""
    best = set(best_at_each_point([one for _, one in measured]))
    shown = [(result, one) for result, one in measured if one in best]
    names = dict.fromkeys(series_of(one) for _, one in shown)
    by_series = [[pair for pair in shown if series_of(pair[1]) == name] for name in names]
    crossings = {(row.setup, row.low) for row in transitions if row.kind == "crossing"}
    points = [
        {
            "setup": series_of(one),
            "x": None if one.mix else one.theta_over_pi,
            "p": one.probability,
            "bound": None if one.has_jitter else one.certified_bound,
            "isCrossing": (one.setup, one.theta_over_pi) in crossings,
            "text": caption(one, brief=False),
            "lawn": turning_lawn(result, one.axis),
        }
        for pairs in by_series
        for result, one in spread(pairs, _MOST_LAWNS)
    ]
    template = resources.files(__package__).joinpath("explorer.html").read_text(encoding="utf-8")
    return template.replace("GLOBE_SCRIPT", script()).replace("POINTS_AS_JSON", as_script(points))
