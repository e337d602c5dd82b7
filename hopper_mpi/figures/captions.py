"""A lawn in words."""

from hopper_mpi.analysis.measures import Analysis
from hopper_mpi.figures.plate import literal
from hopper_mpi.support.tables import printable, rounded_up


def label(one: Analysis, whole: bool = False) -> str:
    kind = f"{one.cogs} cogs" if one.cogs else one.regime
    if one.stripes:
        kind = f"{one.stripes} stripes" + (f", {one.defects} defects" if one.defects else "")
    jump = one.mix or f"{one.theta_over_pi:.4g}π"
    jump = one.jump_text if whole else jump
    return f"θ = {jump if whole else literal(jump)}: {kind}"


def caption(one: Analysis, brief: bool = True) -> str:
    """The lawn's shape and P: for a figure, or with its bracket for a page."""
    grid = f"P = {one.probability:.6f} on {literal(one.grid) if brief else printable(one.grid)}"
    sharp = "" if one.sharp_probability is None else f"sharp P = {one.sharp_probability:.6f}"
    if brief:
        return f"{label(one)}\n{sharp or grid}"
    bound = (
        ""
        if one.certified_bound is None
        else f"no lawn exceeds {rounded_up(one.certified_bound, 6)}"
    )
    parts = [
        label(one, whole=True),
        sharp,
        bound,
        "proven optimal" * bool(one.proven_optimal),
        grid,
    ]
    return "; ".join(filter(None, parts))
