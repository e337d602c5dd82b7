"""A lawn as a table or an array: a row for each site."""

import re
from pathlib import Path

import numpy as np

from hopper_mpi.formats.lawnfile import Given, LawnFile, lawn_columns
from hopper_mpi.grids.angles import angle_columns, from_angles
from hopper_mpi.grids.checks import MAX_SITES
from hopper_mpi.grids.numbers import XYZ
from hopper_mpi.results.result import Result
from hopper_mpi.support.errors import InputError

SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " "}
_PIXEL = re.compile(r"(healpix|hpx?|i)?_?(pix(el)?s?|sites?|hpx)(_?(id|index|number))?")
#: No lawn has fewer sites, so a table with fewer rows lies on its side.
_FEWEST_SITES = 12


def lawn_names(result: Result) -> list[str]:
    return ["lawn"] if len(result.lawns) == 1 else ["lawn1", "lawn2"]


def write_table(result: Result, path: Path, separator: str) -> None:
    np.savetxt(
        path,
        np.column_stack([result.grid.points, result.lawns.T]),
        ["%.17g"] * 3 + ["%d"] * len(result.lawns),
        separator,
        header=separator.join(["x", "y", "z", *lawn_names(result)]),
        comments="",
    )


def checked_sites(numbers: np.ndarray) -> np.ndarray:
    if not ((numbers >= 0) & (numbers < MAX_SITES) & (numbers % 1 == 0)).all():
        raise InputError(f"Its pixels must be whole numbers from 0 to under {MAX_SITES:,}.")
    values, counts = np.unique(numbers, return_counts=True)
    if counts.max(initial=0) > 1:
        raise InputError(f"It lists pixel {values[counts.argmax()]:.0f} twice. Give each once.")
    return numbers.astype(np.int64)


def _is_numbering(column: np.ndarray) -> bool:
    first = column.min()
    return first in (0, 1) and np.array_equal(np.sort(column), first + np.arange(len(column)))


def _sites(table: np.ndarray, names: list[str], numberings: list[int]) -> np.ndarray | None:
    """Each row's site, from a column of pixels or from row numbers that have been shuffled."""
    if named := [n for n, name in enumerate(names) if _PIXEL.fullmatch(name)]:
        column = table[:, named[0]]
        return checked_sites(column - column.min() if named[0] in numberings else column)
    orders = [table[:, n] - table[:, n].min() for n in numberings]
    shuffled = [order for order in orders if (np.diff(order) != 1).any()]
    if any(not np.array_equal(order, shuffled[0]) for order in shuffled):
        raise InputError("Its index columns give different orders. Name the right one 'pixel'.")
    return checked_sites(shuffled[0]) if shuffled else None


def _places(
    table: np.ndarray, names: list[str], free: list[int]
) -> tuple[list[int], np.ndarray | None]:
    """The columns that say where each site lies, and the points that they give."""
    fractional = [n for n in free if np.count_nonzero(table[:, n] % 1) > len(table) / 4]
    angles = angle_columns(names)
    if set(names) >= XYZ:
        xyz = list(map(names.index, "xyz"))
        return xyz, np.ascontiguousarray(table[:, xyz])
    if any(map(_PIXEL.fullmatch, names)) and len(fractional) < 3:  # pixels place a partial map too
        return angles, None
    if angles := angles or (fractional if len(fractional) == 2 < len(free) else []):
        return angles, from_angles(table[:, angles], [names[n] for n in angles])
    if len(free) > 3 and np.count_nonzero(table[:, free[:3]] % 1) > len(table):
        return free[:3], np.ascontiguousarray(table[:, free[:3]])
    return [], None


def from_table(table: np.ndarray, names: list[str], given: Given) -> LawnFile:
    if len(table) < _FEWEST_SITES <= table.shape[1]:
        table, names = table.T, []
    if not names and len(table) % 2 and table[0].tolist() in ([0], [0, 1]):
        table = table[1:]  # pandas' header for columns with no names. Every grid is even
    names = [re.sub(r"^column \d+$", "", name) for name in names] or [""] * table.shape[1]
    if table.shape[1] > 1000:
        raise InputError(f"It has {table.shape[1]:,} columns. Give a row for each site.")
    table = table.astype(np.float64)
    numberings = [n for n, column in enumerate(table.T) if _is_numbering(column)]
    free = [n for n, name in enumerate(names) if n not in numberings and not _PIXEL.fullmatch(name)]
    places, points = _places(table, names, free)
    sites = None if points is not None else _sites(table, names, numberings)
    free = list(range(len(names))) if given.columns else [n for n in free if n not in places]
    labels = [names[n] or str(n + 1) for n in free]
    is_partial = sites is not None and not _is_numbering(sites)
    chosen = lawn_columns(labels, [table[:, n] for n in free], given, is_partial)
    return LawnFile(table[:, [free[n] for n in chosen]].T, points=points, sites=sites)


def from_arrays(arrays: dict[str, np.ndarray], given: Given) -> LawnFile:
    columns = list(arrays.values())
    if len(columns) > 1 and all(column.shape == (len(columns[0]),) for column in columns):
        return from_table(np.column_stack(columns), [name.lower() for name in arrays], given)
    if len(columns) != 1 or (array := np.atleast_2d(columns[0])).ndim != 2 or not array.size:
        raise InputError("Give one array, with a row or a column for each lawn.")
    return from_table(array if len(array) >= array.shape[1] else array.T, [], given)
