"""Measures across the results of a file."""

from collections.abc import Sequence

from hopper_mpi.analysis.measures import Analysis, analyze
from hopper_mpi.store.result import Result
from hopper_mpi.tables import Row
from hopper_mpi.tracking import track

_ALWAYS = ("setup", "grid", "theta_over_pi", "probability", "regime")
_IF_ANY = (
    "cogs",
    "cog_height",
    "mode",
    "phase",
    "stripes",
    "defects",
    "dominant_degree",
    "bell_gap",
    "grid_free_probability",
    "grid_free_error",
)


def analyze_all(results: Sequence[Result], grid_free: bool | int = False) -> list[Analysis]:
    """In the order given. The work goes grid by grid, since preparing one is the costly part."""
    order = sorted(results, key=lambda result: result.grid.name)
    done = {result: analyze(result, grid_free=grid_free) for result in track(order, "Measuring")}
    return [done[result] for result in results]


def brief(rows: Sequence[Row]) -> list[Row]:
    """The columns that suit a screen."""
    names = [*_ALWAYS, *(name for name in _IF_ANY if any(row[name] is not None for row in rows))]
    mixed = [{"mode": f"{row['mode']}, mixed"} if row["mixed_modes"] else {} for row in rows]
    return [{name: row[name] for name in names} | m for row, m in zip(rows, mixed, strict=True)]


def largest_bell_gaps(analyses: Sequence[Analysis]) -> list[Analysis]:
    """For each antipodal setup, where a singlet is furthest ahead of the best lawn found."""
    ranked = sorted(analyses, key=lambda one: one.probability)
    best = {(one.setup, one.theta_over_pi): one for one in ranked}
    ahead = sorted(
        (a for a in best.values() if (a.bell_gap or 0) > 0), key=lambda a: a.bell_gap or 0
    )
    return sorted({one.setup: one for one in ahead}.values(), key=lambda one: one.setup)


def bell_summary(analyses: Sequence[Analysis]) -> list[str]:
    return [
        f"Largest Bell gap among these angles, {one.setup}: {one.bell_gap:.6f} "
        f"at θ = {one.theta_over_pi:.6g}π"
        for one in largest_bell_gaps(analyses)
    ]
