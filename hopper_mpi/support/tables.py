"""Format rows of results as aligned text, HTML or CSV, for commands, reports and studies.

Text and HTML round each number according to its column's name. Bounds are rounded in the direction
that keeps them true. CSV keeps every digit.
"""

import csv
import decimal
import functools
import io
import itertools
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any, TextIO

#: One row of a table: each column's name, and its value, which is None if it is missing.
Row = dict[str, Any]
#: Longer headings for people, where a column's name alone could mislead. CSV and JSON keep the
#: names.
_HEADINGS = {
    "upper_bound": "upper_bound (spectral, loose)",
    "cog_height_sd": "cog_height_sd (among the cogs)",
    "seed_spread": "seed_spread (grid)",
}


def printable(text: str) -> str:
    """Replace unprintable characters by "?", so that text from a file cannot control a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)


def rounded_up(value: float, decimals: int = 7) -> str:
    """Format a value rounded towards +∞, so that an upper bound stays one."""
    return _rounded(value, decimals, decimal.ROUND_CEILING)


def rounded_down(value: float, decimals: int = 7) -> str:
    """Format a value rounded towards −∞, so that a lower bound stays one."""
    return _rounded(value, decimals, decimal.ROUND_FLOOR)


def _rounded(value: float, decimals: int, direction: str) -> str:
    """Format the float's exact value, with one of the `decimal` module's modes as `direction`."""
    with decimal.localcontext(decimal.Context(rounding=direction)):
        return f"{decimal.Decimal(value):.{decimals}f}"


def _cell(name: str, value: Any) -> str:
    """Format a value for people, with the precision and rounding that suit the column `name`.

    None is a missing value.
    """
    if value is None:
        return "-"
    if not isinstance(value, float):
        return printable(str(value))
    # Upper bounds, and the least visibility at which a Bell test succeeds, stay true if rounded up.
    # The certified gap, a quantum singlet's proven lead, is a lower bound.
    if name.endswith(("bound", "visibility")):
        return rounded_up(value)
    if name == "certified_bell_gap":
        return rounded_down(value)
    if name.endswith("probability"):
        return f"{value:.7f}"
    names_a_point = "theta" in name or name in ("low", "high", "area")  # so it can be typed back
    return f"{value:.9g}" if names_a_point else f"{value:.6g}"


def text_cells(rows: Sequence[Row]) -> list[list[str]]:
    """Return the headings, and then each row's formatted cells. The first row sets the columns."""
    names = list(rows[0])
    return [
        [_HEADINGS.get(name, name) for name in names],
        *([_cell(name, row[name]) for name in names] for row in rows),
    ]


def without_empty(rows: Sequence[Row]) -> list[Row]:
    """Return the rows without the columns that are None in all of them.

    Tables for people then show only what was computed.
    """
    names = [
        name for name in (rows[0] if rows else ()) if any(row[name] is not None for row in rows)
    ]
    return [{name: row[name] for name in names} for row in rows]


def format_table(rows: Sequence[Row]) -> str:
    """Return the rows as text in aligned columns, under their headings."""
    if not rows:
        return "(no results yet)"
    lines = text_cells(rows)
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def html_table(rows: Sequence[Row], sideways: bool = False) -> str:
    """Return the rows as an HTML table. If `sideways`, each row becomes a column.

    Reports and notebooks show it.
    """
    header, *body = text_cells(rows)
    if sideways:
        header, body = [], list(map(list, zip(header, *body, strict=True)))
    lines = ["".join(f"<th>{escape(cell)}</th>" for cell in header)]
    lines += ["".join(f"<td>{escape(cell)}</td>" for cell in line) for line in body]
    cells = "\n".join(f"<tr>{line}</tr>" for line in lines)
    return f'<div class="table"><table>\n{cells}\n</table></div>'


@functools.lru_cache(maxsize=1024)
def _inert(text: str) -> str:
    """Return text that is safe in a CSV cell.

    Spreadsheets run a cell that starts like a formula, unless a quote comes first.
    """
    quote = "'" if text.lstrip().startswith(("=", "+", "-", "@")) else ""
    return quote + printable(text)


def write_csv(stream: TextIO, rows: Iterable[Row], columns: Sequence[str]) -> None:
    """Write a header and these `columns` of each row. A missing value leaves its cell empty."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(
        [_inert(cell) if isinstance(cell, str) else cell for cell in map(row.get, columns)]
        for row in rows
    )


def csv_text(rows: Sequence[Row]) -> str:
    """Return the rows as CSV, with every column that any of them has.

    Reports and figures save their numbers in this form.
    """
    stream = io.StringIO()
    write_csv(stream, rows, list(dict.fromkeys(itertools.chain.from_iterable(rows))))
    return stream.getvalue()
