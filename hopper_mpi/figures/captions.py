"""A lawn in words."""

from hopper_mpi.analysis.measures import Analysis
from hopper_mpi.support.tables import printable, rounded_up

#: A shape that fewer anneals found is a lucky find, and so a better one may have been missed.
_FEW_HITS = 3
#: By the sum of 1 for the first lawn and 2 for the second.
_ONE_LAWN = {"off the lawn": "#F0E442", "lawn": "#0072B2"}
_TWO_LAWNS = {"neither": "#DDDDDD", "L1 only": "#E8604C", "L2 only": "#4F9FE0", "both": "#4B1D6B"}


def legend(layers: int) -> dict[str, str]:
    return _ONE_LAWN if layers == 1 else _TWO_LAWNS


def literal(text: str) -> str:
    """Text from a file, short enough for a label and never read as mathematics."""
    return printable(text if len(text) <= 32 else f"{text[:31]}…").replace("$", r"\$")


def label(one: Analysis, whole: bool = False) -> str:
    kind = one.shape + (f", {one.defects} defects" if one.defects else "")
    jump = one.mix or f"{one.theta_over_pi:.6g}π"
    jump = one.jump_text if whole else jump
    variant = f" ({one.variant})" if one.variant else ""
    return f"θ = {jump if whole else literal(jump)}{variant}: {kind}"


def caption(one: Analysis) -> str:
    """The lawn's shape and P, for a figure."""
    return f"{label(one)}\n{'grid P' if one.note else 'P'} = {one.probability:.6f}"


def reading(one: Analysis) -> list[str]:
    """For a page: the point and its shape, its bracket, how sure the search is, and the grid."""
    if one.note:
        bracket = f"P = {one.probability:.6f}. {one.note}."
    else:
        bracket = f"P = {one.probability:.6f}, which this lawn reaches."
    if one.proven_optimal:
        bracket += " It is proven optimal."
    elif one.certified_bound is not None:
        start = "With no jitter, no" if one.has_jitter else "No"
        bracket += f" {start} lawn exceeds {rounded_up(one.certified_bound, 6)} (proven)."
    grid = f"The grid's smoothed P is {one.grid_probability:.6f}, on {printable(one.grid)}."
    return [f"{one.setup}, {label(one, whole=True)}", bracket, _evidence(one), grid]


def doubt(one: Analysis) -> str | None:
    """Why a better shape may exist, in plain words. Only the anneals' own evidence counts."""
    if one.proven_optimal or not one.anneals or (one.hits or 0) >= _FEW_HITS:
        return None
    if one.hits:
        return f"only {one.hits} of {one.anneals:,} anneals found this shape"
    return f"none of {one.anneals:,} anneals found this shape, which came from elsewhere"


def _evidence(one: Analysis) -> str:
    if cause := doubt(one):
        return f"A better shape may exist: {cause}."
    if one.proven_optimal or not one.anneals:
        return ""
    return f"{one.hits} of {one.anneals:,} independent anneals found this shape."
