"""Describe a lawn in words, for figures, the report's page and notebooks.

A lawn is the region on which the grasshopper must land, and P is the chance that a jump succeeds.
An `Analysis` holds the measures of one result. P is that of the outline (the lawn's exact boundary)
if `is_sharp`, and otherwise that of the lawn on a grid. An anneal is one independent search from
noise, and the hits are the anneals that ended in the best shape. The bracket runs from P up to the
proven upper bound.

The setup is the set of rules, with one lawn or two (L1 and L2). A mix is a jump with several
weighted angles, and jitter is a spread of the angle. Defects are where stripes end or fork.
`analysis.note` is a remark on the result, such as why it has no grid. A start is a lawn from which
a search began. A trivial jump is 0 or π, and an `analytic` result has a lawn that is known exactly.
A jump moves the grasshopper by an angle θ, in a random direction. A grid is a finite set of sites
that stands in for the sphere. A problem is a setup, a jump and an area, and a `Result` is one with
its best lawn.
"""

from hopper_mpi.analysis.measures import Analysis
from hopper_mpi.results.result import Result, shown_outline, subgroup
from hopper_mpi.support.tables import printable, rounded_up

#: A shape that fewer anneals found is a lucky find, so a better one may have been missed.
_FEW_HITS = 3
#: The legend's names and colours for one lawn: off it, and then on it.
_ONE_LAWN = {"off the lawn": "#F0E442", "lawn": "#0072B2"}
#: The same for two lawns, in the order of a code that adds 1 on L1 and 2 on L2.
_TWO_LAWNS = {"neither": "#DDDDDD", "L1 only": "#E8604C", "L2 only": "#4F9FE0", "both": "#4B1D6B"}


def legend(layers: int) -> dict[str, str]:
    """Return the colour of each named region, background first, for `layers` lawns (1 or 2).

    Static figures and the interactive globe share these colours.
    """
    return _ONE_LAWN if layers == 1 else _TWO_LAWNS


def literal(text: str) -> str:
    """Return a file's `text` cut to fit a label, and escaped from matplotlib's mathtext.

    `text` is a name that came from a user's file, in which a $ would start a formula.
    """
    return printable(text if len(text) <= 32 else f"{text[:31]}…").replace("$", r"\$")


def label(analysis: Analysis, whole: bool = False) -> str:
    """Return a title of the form "θ = jump (variant): shape".

    The variant names any jitter, imposed symmetry or unusual area. With `whole`, the jump is
    written in full and is not escaped for matplotlib.
    """
    kind = analysis.shape + (f", {analysis.defects} defects" if analysis.defects else "")
    jump = analysis.mix or f"{analysis.theta_over_pi:.6g}π"
    jump = analysis.jump_text if whole else jump
    variant = f" ({analysis.variant})" if analysis.variant else ""
    return f"θ = {jump if whole else literal(jump)}{variant}: {kind}"


def caption(analysis: Analysis) -> str:
    """Return two lines for a figure: the jump with the lawn's shape, and P."""
    return (
        f"{label(analysis)}\n{'P' if analysis.is_sharp else 'grid P'} = {analysis.probability:.6f}"
    )


def origin(result: Result) -> str:
    """Say where a result's shape came from, with the names of the starts that it records.

    The sentence is the `source` for `reading`. "sharpening" is the record of how the outline was
    made.
    """
    if result.analytic:
        return "At this angle the best lawn is known exactly."
    start = subgroup(result.details, "sharpening").get("start") if shown_outline(result) else None
    lawn = result.details.get("imported_from") or result.details.get("winning_start")
    starts = {"The outline": start, "The grid's lawn": lawn}
    known = [f"{part} came from “{printable(str(name))}”." for part, name in starts.items() if name]
    return " ".join(known) or "The file does not say where it came from."


def reading(analysis: Analysis, source: str = "") -> list[str]:
    """Return a page's four lines: the problem and shape, the bracket, the evidence, and the grid.

    `source` is the text from `origin`, which is shown where too few anneals confirm the shape. They
    stand beside the interactive globe, in a report or a notebook.
    """
    if analysis.note and not analysis.is_sharp:
        bracket = f"P = {analysis.probability:.6f}. {analysis.note}."
    else:
        bracket = f"P = {analysis.probability:.6f}, which this lawn reaches."
    if analysis.proven_optimal:
        bracket += " It is proven optimal."
    elif analysis.certified_bound is not None:
        bracket += f" No lawn exceeds {rounded_up(analysis.certified_bound, 6)} (proven)."
    point = f"{analysis.setup}, {label(analysis, whole=True)}"
    return [point, bracket, _evidence(analysis, source), _on_the_grid(analysis)]


def _on_the_grid(analysis: Analysis) -> str:
    """Return a sentence on the grid's lawn: its P, and its shape if that is not the outline's."""
    if analysis.grid_probability is None:
        return (
            f"No grid was searched: {analysis.note}." if analysis.note else "No grid was searched."
        )
    is_other = analysis.grid_shape not in (None, analysis.shape)
    shape = (
        f" Its lawn has another shape: {printable(str(analysis.grid_shape))}." if is_other else ""
    )
    smoothed = analysis.grid_probability
    return f"The grid's smoothed P is {smoothed:.6f}, on {printable(analysis.grid)}.{shape}"


def is_unchecked(analysis: Analysis) -> bool:
    """Tell whether neither a proof nor any anneal says how good the shape is.

    The report flags such results. A trivial jump needs no check.
    """
    return not (analysis.proven_optimal or analysis.anneals or analysis.problem.jump.is_trivial)


def doubt(analysis: Analysis) -> str | None:
    """Return a warning that too few anneals found the shape, or None.

    There is no warning for a shape that is proven optimal, or where no anneals were run.
    """
    if analysis.proven_optimal or not analysis.anneals or (analysis.hits or 0) >= _FEW_HITS:
        return None
    if analysis.hits:
        return f"only {analysis.hits} of {analysis.anneals:,} anneals found this shape"
    return f"none of {analysis.anneals:,} anneals found this shape"


def _evidence(analysis: Analysis, source: str) -> str:
    """Say how many anneals confirm the shape. If too few do, add `source`, the shape's origin."""
    if is_unchecked(analysis):
        return f"No anneals checked this shape. {source}"
    if not analysis.anneals:
        return source
    if cause := doubt(analysis):
        return f"A better shape may exist: {cause}. {source}"
    if analysis.proven_optimal:
        return ""
    return f"{analysis.hits} of {analysis.anneals:,} independent anneals found this shape."
