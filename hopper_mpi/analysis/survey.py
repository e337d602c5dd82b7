"""Measures across the results of a file."""

from collections.abc import Sequence

from hopper_mpi.analysis.measures import Analysis, analyze
from hopper_mpi.store.result import Result
from hopper_mpi.support.tables import Row, rounded_down, rounded_up, without_empty
from hopper_mpi.support.tracking import track

_BRIEF = """file setup grid theta_over_pi mix certified_at kernel probability sharp_probability
    certified_bound proven_optimal regime cogs cog_height mode phase stripes defects dominant_degree
    bell_gap certified_bell_gap least_visibility seed_spread grid_free_probability
    grid_free_error"""


def analyze_all(results: Sequence[Result], grid_free: bool | int = False) -> list[Analysis]:
    """In the order given. The work goes grid by grid, since preparing one is the costly part."""
    order = sorted(results, key=lambda result: result.grid.name)
    done = {result: analyze(result, grid_free=grid_free) for result in track(order, "Measuring")}
    return [done[result] for result in results]


def brief(rows: Sequence[Row]) -> list[Row]:
    """The columns that suit a screen."""

    def shown(row: Row) -> Row:
        row = row | {"kernel": None if row["kernel"] == "cosine" else row["kernel"]}
        row |= {"proven_optimal": "yes" if row["proven_optimal"] else None}
        row |= {"mode": f"{row['mode']}, mixed"} if row["mixed_modes"] else {}
        row |= {} if row["certified_bell_gap"] is None else {"bell_gap": None}
        return {name: row.get(name) for name in _BRIEF.split()}

    return without_empty(list(map(shown, rows)))


def best_at_each_point(analyses: Sequence[Analysis]) -> list[Analysis]:
    """One for each setup and jump, where there are several grids, kernels or files."""
    ranked = sorted(
        analyses, key=lambda one: (one.sharp_probability is not None, one.best_probability)
    )
    best = {(one.setup, one.theta_over_pi, one.mix): one for one in ranked}
    return [one for one in analyses if best[one.setup, one.theta_over_pi, one.mix] is one]


def bell_summary(analyses: Sequence[Analysis]) -> list[str]:
    """For each antipodal setup: where a singlet is furthest ahead, and stands the most noise."""

    def at(one: Analysis) -> str:
        return f"at θ = {one.jump_text}"

    lines = []
    for setup in dict.fromkeys(one.setup for one in analyses):
        own = [one for one in analyses if one.setup == setup]
        if proven := [one for one in own if one.least_visibility is not None]:
            widest = max(proven, key=lambda one: one.certified_bell_gap or 0)
            hardiest = min(proven, key=lambda one: one.least_visibility or 0)
            lines.append(
                f"Largest Bell gap among these angles, {setup}: "
                f"{rounded_down(widest.certified_bell_gap or 0, 6)} "
                f"(certified) {at(widest)}. "
                f"Least visibility: {rounded_up(hardiest.least_visibility or 1, 6)} {at(hardiest)}"
            )
        elif ahead := [one for one in best_at_each_point(own) if (one.bell_gap or 0) > 0]:
            widest = max(ahead, key=lambda one: one.bell_gap or 0)
            lines.append(
                f"Largest Bell gap among these angles, {setup}: {widest.bell_gap:.6f} {at(widest)}"
            )
    return lines
