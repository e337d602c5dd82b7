"""Split a text table into rows of cells, and read a cell as a number.

This is the first step of `texttable.py`, which reads users' tables of sites on the sphere. It
accepts CSV, columns parted by spaces, Fortran's output, and lists that Python has printed.
"""

import contextlib
import csv
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from hopper_mpi.support.errors import InputError

#: The number of rows at a table's top from which its layout is inferred. More would allow a longer
#: preamble, and take longer.
SAMPLE_ROWS = 200
#: The characters that may part cells. The earliest wins a tie, and the comma is last because it may
#: also be a decimal mark.
_SEPARATORS = "\t;|,"
#: What starts a comment: #, %, ! or //. A spreadsheet's error, such as #N/A, does not, since its
#: row would then be dropped silently.
COMMENT = re.compile(r"#(?!N/A|NAME\?|(?:DIV/0|NULL|NUM|REF|VALUE)!)|%|(?<!\S)!|//")
#: Where Python needs an "e" in Fortran's numbers, such as 1.0D-3 and 1.0-100.
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:[dDqQ](?=[-+]?\d+$)|(?=[-+]\d{3}$))")
#: The numbers that truth values stand for, as in a column that says which sites are on a lawn.
_TRUTHS = {"true": 1.0, "false": 0.0}
#: A row in round brackets. It needs several values, since around one number they could mean a minus
#: sign.
_TUPLE = re.compile(r"[\s\[]*\(([^()\s,;]*[\s,;][^()]*)\)[\s,;\]]*")
#: One cell of a row that spaces part. Spaces do not end it inside quotes, in pandas' "Unnamed: 0",
#: or before a unit, as in lon (deg).
_WORD = re.compile(r'(?i)"[^"]*"|Unnamed: \d+|\S+(?:(?<=[a-z]) [(\[][a-z°]+[)\]])?')
#: What may surround a cell, as in a list that Python has printed.
_WRAPPING = " \t\"'[]"


class Row(NamedTuple):
    """A row's cells, with the number and the text of the line on which it starts."""

    line: int
    text: str
    cells: list[str]


def number_in(cell: str) -> float | None:
    """Return the cell's number or truth value, or None. A comma in a cell is a decimal mark."""
    try:
        return float(cell)
    except ValueError:
        try:
            return float(_FORTRAN_EXPONENT.sub("e", cell.replace(",", ".")))
        except ValueError:
            return _TRUTHS.get(cell.lower())


def without_comment(cells: list[str], start: int = 0) -> list[str]:
    """Cut a row at its comment, which begins no earlier than in the cell at index `start`.

    A later `start` keeps a # or % in an earlier cell of text from hiding the numbers after it.
    """
    for n in range(start, len(cells)):
        if mark := COMMENT.search(cells[n]):
            return [*cells[:n], cells[n][: mark.start()].strip(_WRAPPING)]
    return cells


def _words(line: str) -> list[str]:
    """Split a line at its spaces, up to any comment outside quotes."""
    words = []
    for word in _WORD.findall(line):
        mark = None if word.startswith('"') else COMMENT.search(word)
        bare = word[: mark.start() if mark else None].strip(_WRAPPING + _SEPARATORS)
        if bare or word == '""':
            words.append(bare)
        if mark:
            break
    return words


def _record(lines: list[str], start: int, first: str, separator: str) -> tuple[list[str], int]:
    """Return the cells of the CSV record that begins at `lines[start]`, and its number of lines.

    `first` is read in place of that line, so that the caller can strip its brackets. A quoted cell
    may go on over the lines that follow.
    """
    rest = (lines[n] for n in range(start + 1, len(lines)))
    reader = csv.reader(itertools.chain([first], rest), delimiter=separator, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error:
        raise InputError(
            f"line {start + 1}: a cell is over the limit of {csv.field_size_limit():,} characters. "
            "Check that its quote is closed."
        ) from None
    count = reader.line_num
    if count > 1 and sum(line.count('"') for line in lines[start : start + count]) % 2:
        raise InputError(f"line {start + 1}: a quote is never closed. Close it, or remove it.")
    return [cell.strip(_WRAPPING) for cell in cells], count


def rows_of(lines: list[str], separator: str | None) -> Iterator[Row]:
    """Yield the rows that are not blank or comments. With no separator, spaces part the cells."""
    n = 0
    while n < len(lines):
        line, count = lines[n], 1
        if not COMMENT.match(line.lstrip()):
            inner = enclosed[1] if (enclosed := _TUPLE.fullmatch(line)) else line
            if separator:
                cells, count = _record(lines, n, inner, separator)
            else:
                cells = _words(inner)
            if any(cells):
                yield Row(n + 1, line, cells)
        n += count


def _count_numbers(cells: list[str]) -> int:
    """Count the cells that hold a number or a truth value."""
    return sum(number_in(cell) is not None for cell in cells)


def _is_spaced(cell: str) -> bool:
    """Tell whether a cell is itself several numbers, so that spaces are what parts its row."""
    words = _words(cell)
    return _count_numbers(words) == len(words) > 1


def _numbers_parted_by(separator: str, lines: list[str]) -> int:
    """Count the numbers that `separator` sets apart in the first rows, or 0 if it fits badly.

    It fits badly if it splits under half of the rows, or is a tab that only aligns columns.
    """
    sample = list[list[str]]()
    with contextlib.suppress(InputError):  # quotes pair up only under the right separator
        sample.extend(row.cells for row in itertools.islice(rows_of(lines, separator), SAMPLE_ROWS))
    parted = [cells for cells in sample if len(cells) > 1 and not any(map(_is_spaced, cells))]
    counts = list(filter(None, map(_count_numbers, parted)))
    if 2 * len(counts) < len(sample):
        return 0
    is_ragged = len(set(map(len, parted))) > 1
    has_text = any(_count_numbers(cells) < len(list(filter(None, cells))) for cells in parted[1:])
    is_padding = separator == "\t" and is_ragged and not has_text  # tabs that line numbers up
    return 0 if is_padding else sum(counts)


def separator_of(lines: list[str]) -> str | None:
    """Return the tab, semicolon, bar or comma that parts the cells, or None if only spaces do.

    The one that sets the most numbers apart wins. `rows_of` takes the answer.
    """
    counts = {separator: _numbers_parted_by(separator, lines) for separator in _SEPARATORS}
    best = max(counts, key=counts.__getitem__)
    return best if counts[best] else None
