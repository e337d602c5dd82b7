"""A lawn in words."""

from hopper_mpi.analysis.measures import Analysis
from hopper_mpi.support.tables import printable, rounded_up

#: A shape that fewer anneals found is a lucky find, and so a better one may have been missed.
_FEW_HITS = 3
#: Colours, in the order of a code that adds 1 on the first lawn and 2 on the second.
_ONE_LAWN = {"off the lawn": "#F0E442", "lawn": "#0072B2"}
_TWO_LAWNS = {"neither": "#DDDDDD", "L1 only": "#E8604C", "L2 only": "#4F9FE0", "both": "#4B1D6B"}


def legend(layers: int) -> dict[str, str]:
    return _ONE_LAWN if layers == 1 else _TWO_LAWNS


def literal(text: str) -> str:
    """Text from a file, short enough for a label and never read as mathematics."""
    return printable(text if len(text) <= 32 else f"{text[:31]}…").replace("$", r"\$")


def label(analysis: Analysis, whole: bool = False) -> str:
    kind = analysis.shape + (f", {analysis.defects} defects" if analysis.defects else "")
    jump = analysis.mix or f"{analysis.theta_over_pi:.6g}π"
    jump = analysis.jump_text if whole else jump
    variant = f" ({analysis.variant})" if analysis.variant else ""
    return f"θ = {jump if whole else literal(jump)}{variant}: {kind}"


def caption(analysis: Analysis) -> str:
    """The lawn's shape and P, for a figure."""
    return f"{label(analysis)}\n{'grid P' if analysis.note else 'P'} = {analysis.probability:.6f}"


def reading(analysis: Analysis) -> list[str]:
    """Lines for a page: the point and shape, the bracket, how sure the search is, and the grid."""
    if analysis.note:
        bracket = f"P = {analysis.probability:.6f}. {analysis.note}."
    else:
        bracket = f"P = {analysis.probability:.6f}, which this lawn reaches."
    if analysis.proven_optimal:
        bracket += " It is proven optimal."
    elif analysis.certified_bound is not None:
        start = "With no jitter, no" if analysis.has_jitter else "No"
        bracket += f" {start} lawn exceeds {rounded_up(analysis.certified_bound, 6)} (proven)."
    smoothed = analysis.grid_probability
    grid = f"The grid's smoothed P is {smoothed:.6f}, on {printable(analysis.grid)}."
    return [f"{analysis.setup}, {label(analysis, whole=True)}", bracket, _evidence(analysis), grid]


def doubt(analysis: Analysis) -> str | None:
    """Why a better shape may exist, in plain words. Only the anneals' own evidence counts."""
    if analysis.proven_optimal or not analysis.anneals or (analysis.hits or 0) >= _FEW_HITS:
        return None
    if analysis.hits:
        return f"only {analysis.hits} of {analysis.anneals:,} anneals found this shape"
    return f"none of {analysis.anneals:,} anneals found this shape, which came from elsewhere"


def _evidence(analysis: Analysis) -> str:
    if cause := doubt(analysis):
        return f"A better shape may exist: {cause}."
    if analysis.proven_optimal or not analysis.anneals:
        return ""
    return f"{analysis.hits} of {analysis.anneals:,} independent anneals found this shape."
