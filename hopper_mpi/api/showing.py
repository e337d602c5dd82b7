"""The text, HTML and LaTeX by which a list of `Results` shows itself in Python and in notebooks.

A row gives a result's problem, its shape, and its bracket, which runs from its chance of success up
to the proven bound on that chance.

A setup is the rules for the lawn, which is the region on which the grasshopper must land after a
jump of angle θ. Measures describe the lawn's shape. `brief` keeps the columns that suit a screen,
and `with_proven_bound` makes sure that no unproven bound is shown.

A problem is a setup, a jump and the lawn's area. Each result counts as one "point".
"""

import math
from collections.abc import Sequence
from html import escape

from hopper_mpi.analysis.measures import known_columns
from hopper_mpi.analysis.stored import stored_measures
from hopper_mpi.analysis.survey import brief
from hopper_mpi.results.bound import with_proven_bound
from hopper_mpi.results.result import Result
from hopper_mpi.support.spelling import counted
from hopper_mpi.support.tables import Row, format_table, html_table

#: The number of rows that a notebook shows from each end of a long table.
_ROWS = 10


def answer(result: Result) -> Row:
    """Return a result's row for `brief`, from what is stored. No shape is analysed afresh.

    The tables here, and those of the commands `sweep` and `status`, are made of these rows.
    """
    return known_columns(result, stored_measures(result))


def results_text(results: Sequence[Result]) -> str:
    """Return one line with the count of results, their setups and their range of angles."""
    if not results:
        return "Results(0 points)"
    angles = sorted({round(result.theta / math.pi, 6) for result in results})
    span = " to ".join(f"{angle:g}pi" for angle in dict.fromkeys([angles[0], angles[-1]]))
    setups = ", ".join(dict.fromkeys(str(result.setup) for result in results))
    return f"Results({counted(len(results), 'point')}: {setups}; {span})"


def _ends(results: Sequence[Result]) -> Sequence[Result]:
    """Return the first and the last `_ROWS` results, or all of them if there are no more."""
    return [*results[:_ROWS], *results[-_ROWS:]] if len(results) > 2 * _ROWS else results


def _summary(results: Sequence[Result]) -> str:
    """Return the line under a table of `_ends`, which says whether rows are left out."""
    is_long = len(_ends(results)) < len(results)
    return results_text(results) + (f" The first and last {_ROWS} are shown." if is_long else "")


def results_html(results: Sequence[Result]) -> str:
    """Return an HTML table of the first and last results, with a summary below."""
    shown = _ends(results)
    table = html_table(brief([answer(with_proven_bound(r)) for r in shown])) if shown else ""
    return f"{table}<p>{escape(_summary(results))}</p>"


def results_latex(results: Sequence[Result]) -> str:
    """Return the same table as verbatim LaTeX, with only the main columns, to fit a page."""
    rows = brief([answer(with_proven_bound(result)) for result in _ends(results)])
    wanted = ["setup", "theta_over_pi", "area", "mix", "symmetry"]
    wanted += ["probability", "certified_bound", "shape", "note"]
    table = format_table([{name: row[name] for name in wanted if name in row} for row in rows])
    text = f"{table}\n\n{_summary(results)}".replace("\\", "/")
    return f"\\begin{{verbatim}}\n{text}\n\\end{{verbatim}}"
