"""Read the sites of a user's own grid, `file:PATH`, for `catalogue.py`.

The file is a text table, .npy or .npz, and may be gzipped. It gives each point of the unit sphere
as x, y and z, or as two angles. `checks.py` then tests whether the points are even enough. A grid
is a set of near-uniform sites on the sphere.
"""

from pathlib import Path

import numpy as np

from hopper_mpi.grids.angles import from_angles
from hopper_mpi.grids.columns import XYZ, coordinate_columns, is_empty, is_numbering
from hopper_mpi.grids.numbers import read_arrays, read_unpacked
from hopper_mpi.grids.texttable import read_table
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import decode


def read_points(path: Path) -> np.ndarray:
    """Return the file's points as float64, shape (N, 3), not yet checked as a grid."""
    data = read_unpacked(path, "point file")
    if (arrays := read_arrays(data, path)) is None:
        table, names = _from_text(decode(data, path), path)
    else:
        table, names = _from_arrays(arrays, path)
    if set(names) >= XYZ:
        return np.ascontiguousarray(table[:, coordinate_columns(names)])
    if set(names) & XYZ:
        raise InputError(f"{path} has a header that names only some of x, y and z. Give all three.")
    if table.shape[1] == 1 and len(table) % 3 == 0:  # one number a line, as Hardin and Sloane have
        return table.reshape(-1, 3)
    if columns := coordinate_columns(names) or ([0, 1] if table.shape[1] == 2 else []):
        try:
            return from_angles(table[:, columns], names and [names[n] for n in columns])
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    if table.shape[1] == 3 or _ends_in_weights(table):
        return np.ascontiguousarray(table[:, :3])
    raise InputError(
        f"{path} has {len(table):,} rows of {table.shape[1]:,} numbers. Give three columns, or a "
        "header that names x, y and z among more."
    )


def _ends_in_weights(table: np.ndarray) -> bool:
    """Tell whether each row is a unit vector and then a positive number.

    Quadrature rules are published in that form. The caller drops the weights.
    """
    if table.shape[1] != 4 or not (table[:, 3] > 0).all():
        return False
    # The tolerance allows coordinates that were rounded to two decimals.
    return bool(np.abs(np.linalg.norm(table[:, :3], axis=1) - 1).max() < 0.01)


def _is_label(column: np.ndarray) -> bool:
    """Tell whether a column holds text, or numbers the rows.

    Such a column is no coordinate, so it is dropped.
    """
    is_counting = np.array_equal(column, column[0] + np.arange(len(column)))
    return is_empty(column) or is_counting or is_numbering(column)


def _from_text(text: str, path: Path) -> tuple[np.ndarray, list[str]]:
    """Return a text table and its names, without its columns of text or of row numbers."""
    table, names = read_table(text, path)
    named = coordinate_columns(names)
    kept = [n for n, column in enumerate(table.T) if n in named or not _is_label(column)]
    return table[:, kept], names and [names[n] for n in kept]


def _from_arrays(arrays: dict[str, np.ndarray], path: Path) -> tuple[np.ndarray, list[str]]:
    """Return a table, shape (rows, columns), and any columns' names, from a NumPy file's arrays.

    Several vectors of one length become named columns. Otherwise the table is the array named
    "points", or the only one with 2 to 4 columns, transposed if need be.
    """
    shape, *others = {array.shape for array in arrays.values()} or [()]
    if len(arrays) > 1 and len(shape) == 1 and shape[0] and not others:
        columns = np.column_stack(list(arrays.values()))
        return columns.astype(np.float64), [name.lower() for name in arrays]
    tables = {
        name: array
        for name, array in arrays.items()
        if array.ndim == 2 and 2 <= min(array.shape) <= 4
    }
    if len(tables) != 1 and "points" not in tables:
        shapes = ", ".join(str(array.shape) for array in list(arrays.values())[:4])
        raise InputError(
            f"{path} holds arrays of shape {shapes}. "
            "Save one of x, y, z coordinates, of shape (N, 3)."
        )
    table = tables.get("points", next(iter(tables.values()))).astype(np.float64)
    return (table if len(table) >= table.shape[1] else table.T), []
