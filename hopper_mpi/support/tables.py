"""Rows of values as aligned text or as CSV."""

import csv
import decimal
import functools
import io
import itertools
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any, TextIO

Row = dict[str, Any]
#: For people, where a column's name alone could mislead. CSV and JSON keep the names.
_HEADINGS = {
    "upper_bound": "upper_bound (spectral, loose)",
    "cog_height_sd": "cog_height_sd (among the cogs)",
    "seed_spread": "seed_spread (grid)",
}


def printable(text: str) -> str:
    """Text from a file, with nothing left in it that a terminal would obey."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)


def rounded_up(value: float, decimals: int = 7) -> str:
    """An upper bound that stays one."""
    return _rounded(value, decimals, decimal.ROUND_CEILING)


def rounded_down(value: float, decimals: int = 7) -> str:
    return _rounded(value, decimals, decimal.ROUND_FLOOR)


def _rounded(value: float, decimals: int, direction: str) -> str:
    with decimal.localcontext(decimal.Context(rounding=direction)):
        return f"{decimal.Decimal(value):.{decimals}f}"


def _cell(name: str, value: Any) -> str:
    if value is None:
        return "-"
    if not isinstance(value, float):
        return printable(str(value))
    if name.endswith(("bound", "visibility")):
        return rounded_up(value)
    if name == "certified_bell_gap":
        return rounded_down(value)
    if name.endswith("probability"):
        return f"{value:.7f}"
    names_a_point = "theta" in name or name in ("low", "high", "area")  # so it can be typed back
    return f"{value:.9g}" if names_a_point else f"{value:.6g}"


def text_cells(rows: Sequence[Row]) -> list[list[str]]:
    """The header, then each row."""
    names = list(rows[0])
    return [
        [_HEADINGS.get(name, name) for name in names],
        *([_cell(name, row[name]) for name in names] for row in rows),
    ]


def without_empty(rows: Sequence[Row]) -> list[Row]:
    """The rows, without the columns that none of them fills."""
    names = [
        name for name in (rows[0] if rows else ()) if any(row[name] is not None for row in rows)
    ]
    return [{name: row[name] for name in names} for row in rows]


def format_table(rows: Sequence[Row]) -> str:
    if not rows:
        return "(no results yet)"
    lines = text_cells(rows)
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def html_table(rows: Sequence[Row], sideways: bool = False) -> str:
    header, *body = text_cells(rows)
    if sideways:
        header, body = [], list(map(list, zip(header, *body, strict=True)))
    lines = ["".join(f"<th>{escape(cell)}</th>" for cell in header)]
    lines += ["".join(f"<td>{escape(cell)}</td>" for cell in line) for line in body]
    cells = "\n".join(f"<tr>{line}</tr>" for line in lines)
    return f'<div class="table"><table>\n{cells}\n</table></div>'


@functools.lru_cache(maxsize=1024)
def _inert(text: str) -> str:
    """Spreadsheets run a cell that starts like a formula, unless a quote comes first."""
    quote = "'" if text.lstrip().startswith(("=", "+", "-", "@")) else ""
    return quote + printable(text)


def write_csv(stream: TextIO, rows: Iterable[Row], columns: Sequence[str]) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(
        [_inert(cell) if isinstance(cell, str) else cell for cell in map(row.get, columns)]
        for row in rows
    )


def csv_text(rows: Sequence[Row]) -> str:
    stream = io.StringIO()
    write_csv(stream, rows, list(dict.fromkeys(itertools.chain.from_iterable(rows))))
    return stream.getvalue()
