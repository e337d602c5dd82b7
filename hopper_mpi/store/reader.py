"""Reading any file in the documented format, even while a campaign is adding to it."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from hopper_mpi.errors import InputError
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.setups import Setup
from hopper_mpi.store.archive import DamagedError
from hopper_mpi.store.result import Result, Tree, from_tree, key_of
from hopper_mpi.store.workspace import Workspace, read_archive

FORMAT_VERSION = 1


def plain(value: Any) -> Any:
    """An attribute as Python's own number or text, however it was stored."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


def read_tree(group: h5py.Group) -> Tree:
    tree = {name: plain(value) for name, value in group.attrs.items()}
    for name, item in group.items():
        tree[name] = read_tree(item) if isinstance(item, h5py.Group) else np.asarray(item[()])
    return tree


def open_unlocked(path: Path) -> h5py.File:
    """Open a file for reading. Shared file systems may have no locks, and we need none."""
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if "locking" not in str(error):
            raise
        return h5py.File(path, "r")  # HDF5 insists, since this process has it open with a lock


class ResultsFile:
    """One consistent view of a file and its journal. It takes no lock and writes nothing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if not path.is_file():
            raise InputError(
                f"There is no results file at {path}. Check the path; "
                f"relative ones start from {Path.cwd()}."
            )
        # The journal is read first: an entry that leaves it meanwhile is then in the file.
        entries, self.damaged = [], []
        for entry in Workspace(path).journal:
            try:
                entries.append(read_archive(entry))
            except DamagedError:
                self.damaged.append(entry)
        with self.reading("its layout"):
            self.file = open_unlocked(path)
            version = plain(self.file.attrs["format_version"])
            if version > FORMAT_VERSION:
                raise InputError(f"{path} has format version {version}. Upgrade hopper-mpi.")
            self.grids = {name: self._grid(name) for name in self.file["grids"]}
            self.identity = plain(self.file.attrs.get("campaign_id"))
        self.journal = [
            from_tree(Setup(entry["setup"]), entry["result"], self.grids)
            for entry in entries
            if entry and entry["campaign_id"] == self.identity
        ]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.file.close()

    @contextlib.contextmanager
    def reading(self, part: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, AttributeError, RuntimeError) as error:
            raise InputError(
                f"{self.path} is not a results file, or is damaged. Cannot read {part}: {error}. "
                "Give the .h5 file that a sweep wrote; docs/format.md describes the layout."
            ) from None

    def _grid(self, name: str) -> Grid:
        points = np.asarray(self.file["grids"][name]["points"][()], np.float64)
        if points.ndim != 2 or points.shape[1] != 3 or len(points) < 2:
            raise ValueError(f"the points of grid {name!r} do not have shape (N, 3)")
        if not np.abs(np.einsum("ij,ij->i", points, points) - 1).max() < 1e-3:
            raise ValueError(f"the points of grid {name!r} are not unit vectors")
        return Grid(name, points)

    def tree(self, name: str) -> Tree:
        """An optional group."""
        with self.reading(name):
            return read_tree(self.file[name]) if name in self.file else {}

    def __iter__(self) -> Iterator[Result]:
        """Every result, read one at a time."""
        newer = {key_of(result): result for result in self.journal}
        with self.reading("its results"):
            setups = self.file.get("results", {})
            paths = [(Setup(name), f"results/{name}/{i}") for name in setups for i in setups[name]]
        for setup, path in paths:
            with self.reading(path):
                result = from_tree(setup, read_tree(self.file[path]), self.grids)
            rival = newer.pop(key_of(result), None)
            yield rival if rival and rival.probability >= result.probability else result
        yield from newer.values()


def load_results(path: str | Path) -> list[Result]:
    """Every result in a file, ordered by setup, angle and grid. The campaign may be running."""
    with ResultsFile(Path(path)) as file:
        return sorted(file, key=lambda r: (list(Setup).index(r.setup), r.theta, r.grid.name))
