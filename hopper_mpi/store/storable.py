"""Check that data can be read back unchanged, before it is written to a results file.

Users can build their own results and grids, and put anything in a result's `details`. So these
checks first write such data to memory and read it again, in both stored forms: the journal's
archive (where new results wait) and HDF5. A `Tree` is a nested dict that stands for an HDF5 group.

A result is what is known of one problem on one grid, and its `details` are a dict of provenance and
notes. A grid is a named set of points on the unit sphere. A problem is a rule for the grasshopper's
lawn, a jump angle and an area.
"""

import io
from typing import Any

import h5py
import numpy as np

from hopper_mpi.grids.grid import NO_GRID, Grid
from hopper_mpi.results.result import Result, Tree
from hopper_mpi.store.parts import combined, from_tree, to_tree
from hopper_mpi.store.trees import read_tree
from hopper_mpi.store.workspace import pack, unpack
from hopper_mpi.store.writers import write_tree
from hopper_mpi.support.errors import InputError

#: The end of the error message for a value that cannot be stored.
_ADVICE = (
    "Nothing was written. A results file holds numbers, text, lists of either, numeric arrays, "
    "and dicts of those under plain names."
)


def _read_back(tree: Tree) -> Tree:
    """Return the tree as it is read after storing it in a journal's archive and then in HDF5."""
    with h5py.File(io.BytesIO(), "w") as file:
        write_tree(file, unpack(pack(tree)))
        return read_tree(file)


def _is_equal(given: Any, read: Any) -> bool:
    """Return whether two trees or values are equal, where a list equals its array and NaN = NaN."""
    if isinstance(given, dict):
        is_alike = isinstance(read, dict) and given.keys() == read.keys()
        return is_alike and all(_is_equal(given[name], read[name]) for name in given)
    given, read = np.asarray(given), np.asarray(read)
    if given.dtype.kind == "V":  # a structured array
        return given.tobytes() == read.tobytes()
    return np.array_equal(given, read, equal_nan=given.dtype.kind in "fc")


def _survives(tree: Tree) -> bool:
    """Return whether the tree can be stored and read back unchanged."""
    try:
        return _is_equal(tree, _read_back(tree))
    except Exception:  # JSON, NumPy and h5py each refuse in their own way
        return False


def check_tree(tree: Tree, owner: str) -> None:
    """Raise InputError, naming the entry at fault, unless the tree can be stored unchanged.

    `owner` says whose data it is, and begins the message.
    """
    if not _survives(tree):
        name = next((name for name in tree if not _survives({name: tree[name]})), "")
        raise InputError(f"{owner}: {name!r} cannot be stored as it is. {_ADVICE}")


def check_grid(grid: Grid) -> None:
    """Raise InputError unless the grid's name can name a group and its points are unit vectors."""
    name = grid.name
    if (
        not (isinstance(name, str) and name.isprintable() and name.strip("."))
        or "/" in name
        or name == NO_GRID
    ):
        raise InputError(
            f"A results file cannot hold a grid named {name!r}. Nothing was written. "
            "Give the Grid a printable name with no slash, other than 'none'."
        )
    if not grid.is_on_the_sphere:
        raise InputError(
            f"The points of grid {name} are not unit vectors to 1e-6. Nothing was written. "
            "Divide each by its length."
        )


def check_storable(result: Result) -> None:
    """Raise InputError unless the result can be stored, read back and merged without loss.

    Merging the result with itself exercises every part. A name in `details` is taken if reading
    moves that entry into one of the result's fields. Saving and merging call this before they write
    anything.
    """
    grids = {result.grid.name: result.grid} if result.grid else {}
    for grid in grids.values():
        check_grid(grid)
    try:
        owner = str(result.key)
        tree = to_tree(result)
        read = from_tree(result.setup, tree, grids)
        combined(read, read)
    except (TypeError, ValueError, LookupError, AttributeError) as error:
        raise InputError(f"A result is malformed: {error}. Nothing was written.") from None
    if taken := result.details.keys() - read.details.keys():
        raise InputError(
            f"{owner}: the name {min(taken)!r} in its details is taken. Choose another."
        )
    check_tree(tree, owner)
