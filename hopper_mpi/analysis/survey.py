"""Measures across many results: tables for a screen, and a summary of the best Bell tests.

A result is the best lawn (the region on which to land) for one problem, and an `Analysis` holds its
measures. Each problem is also a Bell test. Its *gap* is a quantum singlet's lead over the lawns,
and is *certified* if it is taken from a proven bound. A noisy singlet's *visibility* is its share
of singlet. The command `analyze` and the report use this module.

P is a lawn's chance of success, and a *point* is the analysis of one problem. Its `setup` is the
rule that lawns obey, its `kernel` is any *jitter* (a spread of the jump's angle) or else a grid's
smoothing, and `variant` names any jitter, symmetry or unusual area. `is_sharp` says that P is for
the real sphere and not a grid. A `Row` maps the names of columns to values.

The *jump* is the grasshopper's move, of angle θ. A lawn is given on a *grid*, a finite set of
sites, or by an *outline* of arcs on the sphere. A *trial* is one pair of measurements.
"""

from collections.abc import Iterator, Sequence

from hopper_mpi.analysis.bell import P_VALUE, evidence, trials_for
from hopper_mpi.analysis.measures import Analysis, analyze
from hopper_mpi.model.areas import HALF
from hopper_mpi.model.kernels import COSINE
from hopper_mpi.results.result import Result
from hopper_mpi.support.tables import Row, rounded_down, rounded_up, without_empty
from hopper_mpi.support.tracking import track

#: The columns that `brief` keeps, in order. A full table is too wide for a screen.
_BRIEF = """file setup theta_over_pi area mix kernel symmetry probability certified_bound
    proven_optimal shape origin hits anneals note certified_at
    certified_bell_gap bell_gap_at_most least_visibility trials cog_height mode
    phase defects grid_probability grid_shape grid seed_spread grid_free_probability
    grid_free_error"""


def analyze_all(
    results: Sequence[Result], grid_free: bool | int = False, of: str = "outline"
) -> list[Analysis]:
    """Return `analyze` of each result, in their order, with the same `grid_free` and `of`.

    The work goes grid by grid, since preparing a grid is costly.

    `grid_free` asks for a Monte Carlo check of P, and `of` says whether to measure the "outline" or
    the lawn on the "grid".
    """
    order = sorted(results, key=lambda result: result.key.grid)
    done = {
        result: analyze(result, of=of, grid_free=grid_free) for result in track(order, "Measuring")
    }
    return [done[result] for result in results]


def without_defaults(rows: Sequence[Row]) -> list[Row]:
    """Return the rows without empty columns, or an area or kernel that is the default in all.

    That keeps printed tables narrow.
    """
    defaults = {"area": HALF, "kernel": str(COSINE)}
    usual = [name for name in defaults if all(row.get(name) == defaults[name] for row in rows)]
    return without_empty([row | dict.fromkeys(usual) for row in rows])


def brief(rows: Sequence[Row]) -> list[Row]:
    """Return the rows with only the columns that suit a screen, some of them put into words.

    Without a certified gap, the gap from the best known lawn is shown as an upper limit, since a
    better lawn would narrow it.
    """

    def shown(row: Row) -> Row:
        """Return one row's brief columns, blanking any that add nothing."""
        row = dict(row)
        row["proven_optimal"] = "yes" if row.get("proven_optimal") else None
        if row.get("grid_shape") == row["shape"]:
            row["grid_shape"] = None
        if row.get("mixed_modes") and row["mode"] is not None:
            row["mode"] = f"{row['mode']}, mixed"
        if row.get("certified_bell_gap") is None:
            row["bell_gap_at_most"] = row.get("bell_gap")
        return {name: row.get(name) for name in _BRIEF.split()}

    return without_defaults(list(map(shown, rows)))


def best_at_each_point(analyses: Sequence[Analysis]) -> list[Analysis]:
    """Return the best analysis of each problem, where there are several grids, kernels or files.

    An outline, whose P is for the real sphere, beats a grid's lawn. Otherwise the higher P wins.
    The report uses this to show each problem once.
    """

    def problem(point: Analysis) -> tuple:
        """Return a key that is equal for analyses of the same problem."""
        return point.setup, point.theta_over_pi, point.mix, point.variant

    ranked = sorted(analyses, key=lambda point: (point.is_sharp, point.probability))
    best = {problem(point): point for point in ranked}
    return [point for point in analyses if best[problem(point)] is point]


def _bell_lines(
    setup: str, analyses: list[Analysis], p_value: float, visibility: float
) -> Iterator[str]:
    """Yield up to three lines: the largest gap, the fewest trials, and the least visibility.

    `setup` is the name that the lines give to these analyses. Trials are counted for `p_value`,
    with singlets of this `visibility`.
    """
    start = f"Largest Bell gap among these angles, {setup}"
    if proven := [test for test in analyses if (test.certified_bell_gap or 0) > 0]:
        widest = max(proven, key=lambda test: test.certified_bell_gap or 0)
        figure = rounded_down(widest.certified_bell_gap or 0, 6)
        yield f"{start}: {figure} (certified) at θ = {widest.jump_text}"
    elif ahead := [test for test in best_at_each_point(analyses) if (test.bell_gap or 0) > 0]:
        widest = max(ahead, key=lambda test: test.bell_gap or 0)
        caveat = "not certified" + (
            f"; {widest.note}" if not widest.is_sharp and widest.note else ""
        )
        yield f"{start}: {widest.bell_gap:.6f} at θ = {widest.jump_text} ({caveat})"
    if tests := [test for test in analyses if test.trials(p_value, visibility)]:
        best = min(
            tests,
            key=lambda test: (test.trials(p_value, visibility), -(test.evidence_per_trial or 0)),
        )
        nats = evidence(best.problem, best.certified_bound or 0, visibility) or 0
        noise = f" at a visibility of {visibility:g}" if visibility < 1 else ""
        yield (
            f"Most efficient test, {setup}: θ = {best.jump_text}, with {rounded_down(nats, 4)} "
            f"nats a trial{noise} (certified): {trials_for(nats, p_value):,} trials for "
            f"p = {p_value:g}, if each trial's pair of axes is agreed in advance"
        )
    if noisy := [test for test in analyses if test.least_visibility]:
        hardiest = min(noisy, key=lambda test: test.least_visibility or 1)
        figure = rounded_up(hardiest.least_visibility or 1, 6)
        yield f"Least visibility, {setup}: {figure} at θ = {hardiest.jump_text}"


def _experiment(point: Analysis) -> str:
    """Return the name under which Bell tests are compared: the setup, and any jitter."""
    return f"{point.setup} with {point.kernel}" if point.has_jitter else point.setup


def bell_summary(
    analyses: Sequence[Analysis], p_value: float = P_VALUE, visibility: float = 1.0
) -> list[str]:
    """Return lines on the largest gap, fewest trials and least visibility, by setup and jitter.

    Trials are counted to reach `p_value`, with singlets of this `visibility`.
    """
    lines: list[str] = []
    for kind in dict.fromkeys(map(_experiment, analyses)):
        tests = [point for point in analyses if _experiment(point) == kind]
        lines += _bell_lines(kind, tests, p_value, visibility)
    return lines
