"""Reading a user's points from a .npy file or a text table."""

import array
import io
import re
from pathlib import Path

import numpy as np

from hopper_mpi.errors import InputError
from hopper_mpi.files import decode, read_bytes

MAX_BYTES = 2048 << 20
#: A spreadsheet's error, such as #N/A, starts no comment: its row would vanish without a word.
_COMMENT = re.compile(r"#(?!N/A|NAME\?|(?:DIV/0|NULL|NUM|REF|VALUE)!)|%|(?<!\S)!|//")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:[dDqQ](?=[-+]?\d+$)|(?=[-+]\d{3}$))")


def read_points(path: Path) -> np.ndarray:
    """The file's numbers as float64, shape (N, 3), not yet checked as a grid."""
    data = read_bytes(path, MAX_BYTES, "point file")
    if data.startswith(b"\x93NUMPY"):
        return _from_npy(data, path)
    return _from_text(decode(data, path), path)


def _from_npy(data: bytes, path: Path) -> np.ndarray:
    try:
        points = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # a damaged header fails in many ways
        raise InputError(f"{path} is not a readable .npy file ({error}). Save it again.") from None
    if points.ndim != 2 or 3 not in points.shape or points.dtype.kind not in "fiu":
        raise InputError(
            f"{path} holds {points.dtype} values of shape {points.shape}. "
            "Save real x, y, z coordinates of shape (N, 3)."
        )
    return np.ascontiguousarray(points if points.shape[1] == 3 else points.T, np.float64)


def _cells(line: str) -> list[str]:
    """Split a row. Commas are decimal marks only where something else separates the cells."""
    if quoted := re.fullmatch(r'(?:\s*"[^"]*"\s*[,;]?){3,}', line):
        return [cell.replace(",", ".").strip() for cell in quoted.string.split('"')[1::2]]
    # Round brackets may enclose a row. Around one number, they could mean a minus sign.
    line = re.sub(r"^[\s\[]*\(([^()]*)\)[\s,;\]]*$", r"\1", line)
    line = re.sub(r"""["'\[\]]""", " ", line).strip().strip(" \t,;|")
    cells = re.split(r"[\s;|]+", line)
    if len(cells) >= 3 and not any(cell.startswith(",") or cell.endswith(",") for cell in cells):
        return [cell.replace(",", ".") for cell in cells]
    return re.split(r"\s*[,;|]\s*|\s+", line) if line else []


def _number(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        try:
            return float(_FORTRAN_EXPONENT.sub("e", cell))
        except ValueError:
            return None


def _from_text(text: str, path: Path) -> np.ndarray:
    values = array.array("d")
    header: list[str] = []
    columns, width = [0, 1, 2], 3
    for number, line in enumerate(io.StringIO(text), start=1):
        cells = _cells(_COMMENT.split(line, maxsplit=1)[0])
        names = [cell.lower() for cell in cells]
        if not cells or names == header:
            continue
        numbers = [_number(cell) for cell in cells]
        if not values and {"x", "y", "z"} <= set(names):
            header, columns, width = names, [names.index(axis) for axis in "xyz"], len(names)
            continue
        row = [numbers[column] for column in columns] if len(cells) == width else [None]
        if None not in row:
            values.extend(value for value in row if value is not None)
        elif values or not _is_preamble(numbers):
            raise InputError(
                f"{path}, line {number}: expected the numbers x y z, found {line.strip()[:60]!r}. "
                "Give three columns, or a header that names x, y and z among more; "
                "start other lines with #."
            )
    if not values:
        raise InputError(f"{path} holds no points. Give one site a line, as the numbers x y z.")
    return np.array(values).reshape(-1, 3)


def _is_preamble(numbers: list[float | None]) -> bool:
    """A title, a header or a count of the points, as against a row with a typo."""
    words = numbers.count(None)
    return len(numbers) == 1 or 2 * words >= len(numbers)
