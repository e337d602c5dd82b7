"""How results show themselves as text and tables."""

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

#: A notebook shows so many rows from each end of a long table.
_ROWS = 10


def answer(result: Result) -> Row:
    """The point, its bracket and its shape, as `brief` takes them. It works out no measure."""
    return known_columns(result, stored_measures(result))


def results_text(results: Sequence[Result]) -> str:
    if not results:
        return "Results(0 points)"
    angles = sorted({round(result.theta / math.pi, 6) for result in results})
    span = " to ".join(f"{angle:g}pi" for angle in dict.fromkeys([angles[0], angles[-1]]))
    setups = ", ".join(dict.fromkeys(str(result.setup) for result in results))
    return f"Results({counted(len(results), 'point')}: {setups}; {span})"


def _ends(results: Sequence[Result]) -> Sequence[Result]:
    return [*results[:_ROWS], *results[-_ROWS:]] if len(results) > 2 * _ROWS else results


def _summary(results: Sequence[Result]) -> str:
    """Write the line under a table of `_ends`, which says whether rows are left out."""
    is_long = len(_ends(results)) < len(results)
    return results_text(results) + (f" The first and last {_ROWS} are shown." if is_long else "")


def results_html(results: Sequence[Result]) -> str:
    shown = _ends(results)
    table = html_table(brief([answer(with_proven_bound(r)) for r in shown])) if shown else ""
    return f"{table}<p>{escape(_summary(results))}</p>"


def results_latex(results: Sequence[Result]) -> str:
    """The main columns, which fit a page."""
    rows = brief([answer(with_proven_bound(result)) for result in _ends(results)])
    wanted = ["setup", "theta_over_pi", "area", "mix", "symmetry"]
    wanted += ["probability", "certified_bound", "shape", "note"]
    table = format_table([{name: row[name] for name in wanted if name in row} for row in rows])
    text = f"{table}\n\n{_summary(results)}".replace("\\", "/")
    return f"\\begin{{verbatim}}\n{text}\n\\end{{verbatim}}"
