"""Write and read a lawn as a table or an array, with a row for each site of a grid.

A lawn is the region on which the grasshopper must land, and a site's colour says whether the site
is on it. A row is located by coordinates (x, y, z or two angles), by a pixel number (the index of
its site), or by its position in the table. Users' tables often have no header, so the reader infers
each column's role from its values. `export.py`, `importing.py` and `maps.py` use this.

`columns` holds an array for each column, and `names` their lower-case headings. `given` holds the
user's flags, such as the columns to use. A `LawnFile` is what any reader returns. A `Result` is a
problem with its best lawn, and `result.setup.layers` counts its lawns: one or two. A grid is a
finite set of sites that stands in for the sphere. A partial table lists only some sites.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hopper_mpi.formats.lawnfile import Given, LawnFile, lawn_columns
from hopper_mpi.grids.angles import from_angles
from hopper_mpi.grids.checks import MAX_SITES
from hopper_mpi.grids.columns import coordinate_columns, is_empty, is_numbering, pixel_columns
from hopper_mpi.results.result import Result, grid_lawn
from hopper_mpi.support.errors import InputError

#: The character between columns, for each file ending that is exported as a table.
SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " "}
#: No grid has fewer sites, so a table with fewer rows is taken to be transposed.
_FEWEST_SITES = 12
#: A table with more columns is refused, as a picture or a matrix and not a list of sites.
_MOST_COLUMNS = 1000


def lawn_names(result: Result) -> list[str]:
    """Return the heading of each lawn's column.

    Exported tables and FITS maps share these headings.
    """
    return ["lawn"] if result.setup.layers == 1 else ["lawn1", "lawn2"]


def write_table(result: Result, path: Path, separator: str) -> None:
    """Write x, y, z and each lawn's colour (0 or 1) for every site, under a header.

    `separator` is the character between columns. This is how `export` writes text formats.
    """
    grid, lawns, _ = grid_lawn(result, "A table of sites")
    np.savetxt(
        path,
        np.column_stack([grid.points, lawns.T]),
        ["%.17g"] * 3 + ["%d"] * len(lawns),
        separator,
        header=separator.join(["x", "y", "z", *lawn_names(result)]),
        comments="",
    )


def checked_sites(numbers: np.ndarray) -> np.ndarray:
    """Return pixel `numbers` as int64, or raise InputError unless they are valid and distinct."""
    if not ((numbers >= 0) & (numbers < MAX_SITES) & (numbers == np.floor(numbers))).all():
        raise InputError(f"Its pixels must be whole numbers from 0 to under {MAX_SITES:,}.")
    values, counts = np.unique(numbers, return_counts=True)
    if counts.max(initial=0) > 1:
        raise InputError(f"It lists pixel {values[counts.argmax()]:.0f} twice. Give each once.")
    return numbers.astype(np.int64)


def sites_of(columns: Sequence[np.ndarray], names: list[str]) -> np.ndarray | None:
    """Return each row's site index, from a column of pixels or from shuffled row numbers.

    A column that numbers all the rows from 1 is shifted to start at 0. Return None if no column
    gives an order.
    """
    if named := pixel_columns(names):
        column = columns[named[0]]
        return checked_sites(column - column.min() if is_numbering(column) else column)
    orders = [column - column.min() for column in columns if is_numbering(column)]
    shuffled = [order for order in orders if (np.diff(order) != 1).any()]
    if any(not np.array_equal(order, shuffled[0]) for order in shuffled):
        raise InputError("Its index columns give different orders. Name the right one 'pixel'.")
    return checked_sites(shuffled[0]) if shuffled else None


def points_of(columns: Sequence[np.ndarray], names: list[str], places: list[int]) -> np.ndarray:
    """Return points of shape (rows, 3), from the three coordinates or two angles at `places`.

    `places` holds indices into `columns`. For angles, `names` help to tell latitude from polar
    angle.
    """
    table = np.column_stack([columns[n] for n in places]).astype(np.float64)
    return table if len(places) == 3 else from_angles(table, [names[n] for n in places])


def _count_fractions(values: np.ndarray) -> int:
    """Count the values that are not whole numbers."""
    return int(np.count_nonzero(np.abs(np.modf(values)[0]) > 0))


def fractional_columns(columns: Sequence[np.ndarray]) -> list[int]:
    """Return the columns that could be coordinates, since many of their numbers are not whole."""
    return [n for n, column in enumerate(columns) if _count_fractions(column) > len(column) / 4]


def _places(columns: Sequence[np.ndarray], names: list[str], free: list[int]) -> list[int]:
    """Return the indices of the columns that hold coordinates or angles, or [] if none do.

    Names decide if they can. Otherwise columns are recognised by their fractional values. `free`
    lists the columns that are not empty, pixels or row numbers.
    """
    if named := coordinate_columns(names):
        return named
    fractional = fractional_columns(columns)
    if pixel_columns(names) and len(fractional) < 3:
        return []
    if len(fractional) == 2 < len(free):
        return fractional
    is_xyz = len(free) > 3 and sum(_count_fractions(columns[n]) for n in free[:3]) > len(columns[0])
    return free[:3] if is_xyz else []


def from_table(table: np.ndarray, names: list[str], given: Given) -> LawnFile:
    """Return the colours in `table`, of shape (rows, columns), and the place of each row.

    `names` is the header, or empty if there is none. `given` holds the user's flags.
    """
    table = table.astype(np.float64)
    if len(table) < _FEWEST_SITES <= table.shape[1]:
        table, names = table[:, ~np.isnan(table).all(axis=0)].T, []
    if not names and len(table) % 2 and table[0].tolist() in ([0], [0, 1]):
        # Every grid has an even size, so this row is pandas' header for unnamed columns.
        table = table[1:]
    if table.shape[1] > _MOST_COLUMNS:
        raise InputError(f"It has {table.shape[1]:,} columns. Give a row for each site.")
    if len(table) < 2:
        raise InputError("It has too few rows to be a lawn. Give a row for each site.")
    columns = list(table.T)
    names = [names[n] if names and not is_empty(column) else "" for n, column in enumerate(columns)]
    pixels = pixel_columns(names)
    free = [
        n
        for n, column in enumerate(columns)
        if not (n in pixels or is_empty(column) or is_numbering(column))
    ]
    places = _places(columns, names, free)
    # Pixels come before angles, because they place the rows of a partial map too.
    has_points = len(places) == 3 or (places and not pixels)
    points = points_of(columns, names, places) if has_points else None
    sites = None if has_points else sites_of(columns, names)
    free = list(range(len(names))) if given.columns else [n for n in free if n not in places]
    labels = [names[n] or str(n + 1) for n in free]
    is_partial = sites is not None and not is_numbering(sites)
    chosen = lawn_columns(labels, [columns[n] for n in free], given, is_partial)
    return LawnFile(table[:, [free[n] for n in chosen]].T, points=points, sites=sites)


def from_arrays(arrays: dict[str, np.ndarray], given: Given) -> LawnFile:
    """Read the arrays of a NumPy file: several named columns, or one table either way round.

    `arrays` maps names to the file's arrays. One table's longer axis is taken to run over the
    sites.
    """
    columns = list(arrays.values())
    if len(columns) > 1 and all(column.shape == (columns[0].size,) for column in columns):
        return from_table(np.column_stack(columns), [name.lower() for name in arrays], given)
    if len(columns) != 1 or (array := np.atleast_2d(columns[0])).ndim != 2 or not array.size:
        raise InputError("Give one array, with a row or a column for each lawn.")
    return from_table(array if len(array) >= array.shape[1] else array.T, [], given)
