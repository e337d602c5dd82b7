"""A lawn in words."""

from hopper_mpi.analysis.measures import Analysis
from hopper_mpi.support.tables import printable, rounded_up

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


def caption(one: Analysis, brief: bool = True) -> str:
    """The lawn's shape and P: for a figure, or with its bracket for a page."""
    if brief:
        return f"{label(one)}\n{'grid P' if one.note else 'P'} = {one.probability:.6f}"
    parts = [label(one, whole=True), f"P = {one.probability:.6f}", one.note or ""]
    if one.certified_bound is not None:
        condition = "with no jitter, " * one.has_jitter
        parts.append(f"{condition}no lawn exceeds {rounded_up(one.certified_bound, 6)}")
    parts.append("proven optimal" * bool(one.proven_optimal))
    parts.append(f"the grid's P is {one.grid_probability:.6f}, on {printable(one.grid)}")
    return "; ".join(filter(None, parts))
