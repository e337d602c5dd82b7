"""Numbers as other tools save them: text tables, .npy and .npz, any of them gzipped."""

import array
import csv
import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path

import numpy as np

from hopper_mpi.grids.angles import ANGLE_NAME, angle_columns
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import read_bytes

MAX_BYTES = 2048 << 20
#: A spreadsheet's error, such as #N/A, starts no comment: its row would vanish without a word.
_COMMENT = re.compile(r"#(?!N/A|NAME\?|(?:DIV/0|NULL|NUM|REF|VALUE)!)|%|(?<!\S)!|//")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:[dDqQ](?=[-+]?\d+$)|(?=[-+]\d{3}$))")
_NUMERAL = re.compile(r"(?<!\w)\d")
#: What would split a column's name in two: its unit, or the number in pandas' "Unnamed: 0".
_ASIDES = re.compile(r"(?i)(?<=Unnamed): \d+|(?<=[a-z]) ?[(\[](?:deg(?:rees)?|rad(?:ians)?|°)[)\]]")
#: The names of the columns that hold coordinates.
XYZ = {"x", "y", "z"}
_TRUTHS = {"true": 1.0, "false": 0.0}
#: Words that make a comment a header.
_NAMES = re.compile(rf"[xyzw]|weights?|lawn[12]?|{ANGLE_NAME.pattern}")


def read_unpacked(path: Path, what: str) -> bytes:
    data = read_bytes(path, MAX_BYTES, what)
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            # Seeking holds nothing in memory. The size that ends a gzip file is only modulo 4 GB.
            stated = int.from_bytes(data[-4:], "little")
            if stated > MAX_BYTES or file.seek(MAX_BYTES + 1) > MAX_BYTES:
                raise InputError(
                    f"{path} unpacks to over the limit of {MAX_BYTES >> 20} MB. "
                    "Is it the right file?"
                )
            file.seek(0)
            return file.read()
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is not a whole gzip file ({error}). Save it again.") from None


def read_arrays(data: bytes, path: Path) -> dict[str, np.ndarray] | None:
    """The real arrays of a .npy or .npz file, by name. None if it is neither."""
    if not data.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        return None
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).filelist if data.startswith(b"PK") else []
        if sum(member.file_size for member in members) > MAX_BYTES:
            raise ValueError(f"it unpacks to over the limit of {MAX_BYTES >> 20} MB")
        loaded = np.load(io.BytesIO(data), allow_pickle=False)
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
        if odd := [values.dtype for values in arrays.values() if values.dtype.kind not in "fiub"]:
            raise ValueError(f"it holds {odd[0]} values, not real numbers")
    except Exception as error:  # a damaged header fails in many ways
        raise InputError(
            f"{path} is not a readable .npy or .npz file ({error}). Save it again."
        ) from None
    return arrays


def _cells(line: str) -> list[str]:
    """Split a row. Commas are decimal marks only where something else separates the cells."""
    if '"' in line and (separator := re.search(r'(?:^|")[^",;\t]*([,;\t])\s*"', line)):
        (cells,) = csv.reader([line.strip()], delimiter=separator[1], skipinitialspace=True)
        return [cell.replace(",", ".").strip() for cell in cells if cell.strip()]
    # Round brackets may enclose a row. Around one number, they could mean a minus sign.
    line = re.sub(r"^[\s\[]*\(([^()]*[\s,;][^()]*)\)[\s,;\]]*$", r"\1", line)
    line = re.sub(r"""["'\[\]]""", " ", line).strip().strip(" \t,;|")
    cells = re.split(r"[\s;|]+", line)
    if len(cells) >= 2 and not any(cell.startswith(",") or cell.endswith(",") for cell in cells):
        return [cell.replace(",", ".") for cell in cells]
    return re.split(r"\s*[,;|]\s*|\s+", line) if line else []


def _number(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        try:
            return float(_FORTRAN_EXPONENT.sub("e", cell))
        except ValueError:
            return _TRUTHS.get(cell.lower())


def _is_count(cells: list[str], following: list[str]) -> bool:
    """Whether a line only gives the number of rows, as the first of many point files does."""
    if len(cells) != 1:
        return False
    is_many = cells[0].isdecimal() and int(cells[0]) > 1
    return is_many or len(following) != 1 or _number(following[0]) is None


def _names_sites(header: list[str]) -> bool:
    """Whether it names x, y and z, or two angles."""
    return set(header) >= XYZ or bool(angle_columns(header))


def _width(header: list[str], line: str, following: list[str]) -> int | None:
    """How many columns the table has, if this line is its first row, however faulty."""
    cells = _cells(line.lower())
    words = list(map(_number, cells)).count(None)
    is_count = _is_count(cells, following)
    if _names_sites(header) and _NUMERAL.search(line) and not (is_count and cells[0].isdecimal()):
        if not words and len(cells) >= len(header):
            return len(cells)
        # The row has a label or a fault, so the next one tells whether there is a column of labels.
        return len(header) + 1 if len(following) > len(header) else len(header)
    if len(header) == len(cells) == 2 and words == 1:
        return 2
    if is_count or _header_in(line) is not None:
        return None
    return max(len(cells), len(header)) if XYZ & set(header) else len(cells)


def _header_in(line: str) -> list[str] | None:
    """The columns' names, if the line is mostly words, or is how pandas numbers its columns."""
    cells = _cells(line.lower())
    if set(cells) >= XYZ or 2 * list(map(_number, cells)).count(None) >= len(cells):
        return cells
    is_counting = cells == list(map(str, range(len(cells))))
    if is_counting and (len(cells) > 2 or line.startswith(",")):
        return [f"column {cell}" for cell in cells]
    return None


def _rows(text: str) -> tuple[list[str], int, list[tuple[int, str]]]:
    """The header, the number of columns, and the numbered lines from the first row on."""
    lines = [_COMMENT.split(line, maxsplit=1)[0] for line in io.StringIO(text)]
    header: list[str] = []
    for n, (line, with_comment) in enumerate(zip(lines, io.StringIO(text), strict=True)):
        if cells := _cells(line):
            following = next(filter(None, map(_cells, lines[n + 1 : n + 10])), cells)
            if width := _width(header, line, following):
                return header, width, list(enumerate(lines[n:], start=n + 1))
            names = _header_in(line) or header
            if _names_sites(names) or not _names_sites(header):  # a row of units is no new header
                header = names
        else:
            names = _cells(with_comment.lower().lstrip("#%!/ \t"))
            if names and all(map(_NAMES.fullmatch, names)):
                header = names
    return header, 0, []


def read_table(text: str, path: Path) -> tuple[np.ndarray, list[str]]:
    """The numbers, shape (rows, columns), and the columns' names if a header gives them.

    A column of row numbers or of labels, as pandas and .xyz files have, is named "".
    """
    header, width, lines = _rows(_ASIDES.sub("", text))
    if not width:
        raise InputError(f"{path} holds no points. Give one site a line, as numbers such as x y z.")
    names = header if len(header) == width else []
    if header and len(header) == width - 1:
        names = ["", *header]
    labels = [n for n, cell in enumerate(_cells(lines[0][1])) if _number(cell) is None]
    if names:
        labels = [n for n in labels if not _NAMES.fullmatch(names[n])]
    else:
        labels = [0] if labels == [0] and width > 3 else []
    values = array.array("d")
    for number, line in lines:
        cells = _cells(line)
        if not cells or [cell.lower() for cell in cells] == header:
            continue
        row = [0.0 if n in labels else _number(cell) for n, cell in enumerate(cells)]
        if len(row) != width or None in row:
            raise InputError(
                f"{path}, line {number}: expected {width} numbers, found {line.strip()[:60]!r}. "
                "Give the same columns in each row, and start other lines with #."
            )
        values.extend(row)  # type: ignore[arg-type]
    table = np.array(values).reshape(-1, width)
    if not names and width > 3 and (labels or (np.diff(table[:, 0]) == 1).all()):
        names = ["", *(f"column {n}" for n in range(width - 1))]
    return table, ["" if n in labels else name for n, name in enumerate(names)]
