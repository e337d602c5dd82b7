"""Read a text table of numbers whose layout is unknown, as spreadsheets and scripts write them.

The tables hold a grid's sites, a lawn (0 or 1 for each site), or the density of a jump's jitter.
`pointfile.py`, `formats/importing.py` and `jobs/jitter_table.py` read them through this file.

A sample of the first rows gives the layout of a typical row, called the *body*. Rows above the
first one that fits it are titles, a header or units. Columns *place* a row if they give its site,
as coordinates or as a pixel's number. `names` always holds the columns' names in lower case.
"""

import array
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import mode
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.cells import (
    COMMENT,
    SAMPLE_ROWS,
    Row,
    number_in,
    rows_of,
    separator_of,
    without_comment,
)
from hopper_mpi.grids.columns import (
    ANGLE_NAME,
    LAWN_NAME,
    column_name,
    coordinate_columns,
    placing_columns,
)
from hopper_mpi.support.errors import InputError

#: A column's name that we know. A comment is taken as the header only if all its words match.
_COMMENTED_NAME = re.compile(rf"[xyzw]|weights?|{LAWN_NAME.pattern}|{ANGLE_NAME.pattern}")
#: A word of a header that was typed by hand, and so may not have the rows' separator.
_HEADING = re.compile(r"[^\s,;|#%!/]+(?: [(\[]\S*[)\]])?")


class _Body(NamedTuple):
    """The layout of a table's typical row."""

    #: The number of cells.
    width: int
    #: The number of cells before any empty ones at the row's end.
    filled: int
    #: The columns that mostly hold numbers.
    numeric: list[int]
    #: The columns that mostly hold words.
    text: list[int]


def _filled(cells: Sequence[str]) -> int:
    """Count the cells up to the last one that is not empty."""
    return max((n + 1 for n, cell in enumerate(cells) if cell), default=0)


def _is_number(cell: str) -> bool:
    """Tell whether a cell is a number, which a comment may follow."""
    return number_in(without_comment([cell])[0]) is not None


def _body_of(rows: list[Row]) -> _Body:
    """Return the layout that most of these rows have.

    A column is numeric if over half of its cells are numbers.
    """
    width = mode(len(row.cells) for row in rows)
    columns = list(zip(*(row.cells for row in rows if len(row.cells) == width), strict=True))
    numbers = [sum(map(_is_number, column)) for column in columns]
    words = [sum(map(bool, column)) - numbers[n] for n, column in enumerate(columns)]
    numeric = [n for n in range(width) if 2 * numbers[n] > len(columns[n])]
    text = [n for n in range(width) if words[n] >= max(numbers[n], 1)]
    last = max(numeric, default=0)
    filled = max(last + 1, mode(_filled(without_comment(row.cells, last)) for row in rows))
    return _Body(width, filled, numeric, text)


def _names_in(cells: list[str], body: _Body) -> list[str]:
    """Return the name of each column if these cells can be the table's header, or else []."""
    names = [column_name(cell) if number_in(cell) is None else "" for cell in cells]
    if len(names) == body.filled - 1:  # R and pandas may give their row labels no name
        return ["", *names]
    fits = body.filled <= len(names) and _filled(names) <= body.width
    return names if fits or coordinate_columns(names) else []


def _needed(names: list[str]) -> list[int]:
    """Return the columns whose names say that they give a row's site or a lawn.

    Every row must have a number in these.
    """
    lawns = [n for n, name in enumerate(names) if LAWN_NAME.fullmatch(name)]
    return [*placing_columns(names), *lawns]


def _is_first_row(cells: list[str], names: list[str], body: _Body) -> bool:
    """Tell a row of data, however faulty, from a title, a header, units or a count of the rows.

    `names` comes from any header that was found above these cells.
    """
    filled = list(filter(None, cells))
    if len(filled) == 1 and filled[0].isdecimal() and float(filled[0]) > 1:
        return False
    is_counting = filled == list(map(str, range(len(filled))))
    if is_counting and not names and (len(filled) > 2 or not cells[0]):
        return False  # pandas numbers the columns that have no names
    numbers = sum(_is_number(cells[n]) for n in {*body.numeric, *_needed(names)} if n < len(cells))
    if _needed(names):
        return numbers > 0
    return numbers == len(body.numeric) > 0 or 2 * numbers > max(len(body.numeric), len(filled))


def _commented_names(lines: list[str], body: _Body) -> list[str]:
    """Return the names in the last comment that is a header, such as numpy's "# x y z".

    `lines` are those above the data. Return [] if no comment is a header.
    """
    for line in reversed(lines):
        if COMMENT.match(line.lstrip()):
            words = _HEADING.findall(line)
            if words and all(_COMMENTED_NAME.fullmatch(column_name(word)) for word in words):
                return _names_in(words, body)
    return []


def _top(sample: list[Row], body: _Body) -> tuple[int, list[str], list[str]]:
    """Return the number of rows above the data, the columns' names, and the header's own cells.

    `sample` is the table's first rows. Raises InputError if none of them is data.
    """
    names, header = list[str](), list[str]()
    for count, row in enumerate(sample):
        if _is_first_row(row.cells, names, body):
            return count, names, header
        found = _names_in(row.cells, body)
        if not _needed(found) and _needed(typed := _names_in(_HEADING.findall(row.text), body)):
            found = typed
        if _needed(found) or (found and not _needed(names)):  # a row of units is no new header
            names, header = found, row.cells
    if len(sample) > 1:
        raise _fault(sample[-1], "a row of numbers")
    raise InputError("line 1: There are no points. Give one site a line, as numbers such as x y z.")


def _fault(row: Row, expected: str) -> InputError:
    """Return the error for a row that does not hold what was `expected`."""
    return InputError(
        f"line {row.line}: expected {expected}, found {row.text.strip()[:60]!r}. "
        "Give the same columns in each row, and start other lines with #."
    )


def _sampled(rows: Iterator[Row]) -> tuple[list[Row], _Body]:
    """Consume the first rows, and return them with the typical layout of their later half.

    The earlier half is left out of the layout because it may hold titles and headers.
    """
    sample = list(itertools.islice(rows, SAMPLE_ROWS))
    return sample, _body_of(sample[len(sample) // 2 :] or [Row(1, "", [])])


def _read(lines: list[str]) -> tuple[np.ndarray, list[str]]:
    """Return the numbers and the columns' names, as `read_table` does, from a file's lines."""
    rows = rows_of(lines, separator_of(lines))
    sample, body = _sampled(rows)
    skipped, names, header = _top(sample, body)
    if not _needed(names):
        names = _commented_names(lines[: sample[skipped].line], body) or names
    width = len(names) or body.width
    # Where no name says how the rows are placed, any column of numbers may, so none may have gaps.
    required = sorted({*_needed(names), *([] if placing_columns(names) else body.numeric)})
    last = max([*required, *body.numeric])
    values = array.array("d")
    for row in itertools.chain(sample[skipped:], rows):
        if row.cells == header:  # as in files that were joined
            continue
        cells = without_comment(row.cells, min(last, width - 1))
        if any(cells[width:]):
            raise _fault(row, f"{width} columns")
        numbers = [*map(number_in, cells[:width]), *[None] * (width - len(cells))]
        for n in required:
            if numbers[n] is None:
                name = (names and names[n]) or n + 1
                raise _fault(row, f"{width} columns, with a number in column {name}")
        values.extend(math.nan if number is None else number for number in numbers)
    table = np.array(values).reshape(-1, width)
    table[:, [n for n in set(body.text) - set(required) if n < width]] = math.nan
    return table, names


def read_table(text: str, path: Path) -> tuple[np.ndarray, list[str]]:
    """Return the numbers, shape (rows, columns), and the columns' names if a header gives them.

    A column of text is all NaN, and so is each empty cell in a column that may have gaps. `text` is
    the file's contents, and `path` is only for messages.
    """
    try:
        return _read(text.split("\n"))
    except InputError as error:
        raise InputError(f"{path}, {error}") from None


def read_headings(text: str, width: int) -> list[str]:
    """Return the headings of a readable table's `width` columns, as written, with any units.

    The header and any row of units are joined. If there is neither, the last comment above the data
    is used. The reader of a jitter, which is a spread of the jump's length, finds the angles' unit
    in them.
    """
    lines = text.split("\n")
    separator = separator_of(lines)
    sample, body = _sampled(rows_of(lines, separator))
    skipped, _, _ = _top(sample, body)
    for row in sample[:skipped]:  # a first row with a faulty cell must not pass for a header
        if len(row.cells) > 1 and any(map(_is_number, row.cells)):
            raise _fault(row, "a header, or a row of numbers")
    above = [line for line in lines[: sample[skipped].line - 1] if line.strip()]
    headers = [row.text for row in sample[:skipped][-2:]] or above[-1:]
    found = []
    for line in headers:
        bare = line.lstrip("#%!/ ")
        splits = [row.cells for mark in (separator, ",", None) for row in rows_of([bare], mark)]
        # R and pandas may give their row labels no name.
        padded = (
            [*[""] * (body.filled - len(cells)), *cells] for cells in splits if len(cells) > 1
        )
        found += [cells for cells in padded if _filled(cells) <= width][:1]
    return [" ".join(cells[n] for cells in found if n < len(cells)) for n in range(width)]
