"""Write nested dicts to an HDF5 file, from one process or from all MPI ranks through MPI-IO.

A `Tree` is a nested dict in which dicts become groups, NumPy arrays become datasets, and all other
values become attributes. `Collection` uses these writers on a draft of the results file, which is
then renamed over the real one. The master is the rank that holds the data.
"""

import contextlib
import io
import itertools
import math
import os
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hopper_mpi.results.result import Tree
from hopper_mpi.store.trees import with_small_cache

#: Pairs of an HDF5 path and the tree that replaces the group there. The path "/" is not replaced:
#: its tree only sets attributes.
Groups = Iterable[tuple[str, Tree]]
#: Datasets of fewer bytes than this are not compressed. A compressed dataset has an index of about
#: 3 kB, so a smaller one would hardly shrink.
_LEAST_COMPRESSED = 2**14
#: The bytes in a chunk before compression. It matches the chunk cache that HDF5 gives each dataset.
_CHUNK_BYTES = 2**20
#: The groups that the master sends to the ranks at once. More take fewer messages, but more memory.
_GROUPS_PER_BROADCAST = 8


def _filters(array: np.ndarray) -> dict[str, Any]:
    """Return the keywords of `create_dataset` that compress this array, or none if it is small.

    gzip is used because every build of HDF5 has it. The longest axis is cut into chunks of about
    `_CHUNK_BYTES`.
    """
    if array.nbytes < _LEAST_COMPRESSED or not array.ndim:
        return {}
    chunks = list(array.shape)
    longest = int(np.argmax(chunks))
    chunks[longest] = math.ceil(chunks[longest] / math.ceil(array.nbytes / _CHUNK_BYTES))
    return {"chunks": tuple(chunks), "compression": "gzip", "compression_opts": 1, "shuffle": True}


def _write_together(dataset: h5py.Dataset, array: np.ndarray, is_mine: bool) -> None:
    """Fill a compressed dataset with `array`, in one collective MPI-IO write.

    HDF5 requires every rank to join in a write of compressed data. The one rank for which `is_mine`
    is true supplies all the values, and the others select no elements.
    """
    transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
    transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
    space = dataset.id.get_space()
    if not is_mine:
        space.select_none()
    dataset.id.write(space, space, np.ascontiguousarray(array), dxpl=transfer)


def write_tree(group: h5py.Group, tree: Tree, rank: int = 0, ranks: int = 1) -> None:
    """Write the entries of `tree` into `group`, recursively.

    Under MPI-IO, each of the `ranks` calls this with its own `rank` and the same tree, since every
    rank must create every object. A hash of each dataset's path picks the one rank that fills it.
    """
    for name, value in tree.items():
        if isinstance(value, dict):
            write_tree(group.create_group(name), value, rank, ranks)
        elif not isinstance(value, np.ndarray):
            group.attrs[name] = value
        else:
            # Compression would only halve a grid's points, and would slow each run of `sweep`.
            filters = {} if name == "points" else _filters(value)
            dataset = group.create_dataset(name, value.shape, value.dtype, **filters)
            is_mine = zlib.crc32(dataset.name.encode()) % ranks == rank
            if dataset.chunks and group.file.driver == "mpio":
                _write_together(dataset, value, is_mine)
            elif value.size and is_mine:
                dataset[...] = value


def _write_groups(file: h5py.File, groups: Groups, rank: int = 0, ranks: int = 1) -> None:
    """Write each tree at its path, after deleting any group there other than the root.

    `rank` and `ranks` are as in `write_tree`, and their defaults are for one process.
    """
    for path, tree in groups:
        if path != "/" and path in file:
            del file[path]
        write_tree(file.require_group(path), tree, rank, ranks)


class _DeferringFile(io.FileIO):
    """A raw file that hides write errors from HDF5, which may crash when it cannot flush.

    The error is kept in `failure`, for `editing` to raise once HDF5 has closed the file.
    """

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        """Write all of `data`, unless a write has failed, and report its full length either way."""
        view = memoryview(data).cast("B")
        try:
            done = 0
            while done < len(view) and not self.failure:
                done += super().write(view[done:])
        except OSError as error:
            self.failure = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        """Resize the file, and keep any error in `failure` instead of raising it.

        `size` is in bytes, and None means the current position. HDF5 calls this through h5py.
        """
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0


@contextlib.contextmanager
def editing(path: Path) -> Iterator[h5py.File]:
    """Yield the HDF5 file at `path`, open for writing and created if it is missing.

    If a write fails, as on a full disk, its OSError is raised after the file is closed.
    """
    mode = "r+" if path.exists() else "w"
    with _DeferringFile(path, "r+" if mode == "r+" else "w+") as raw:
        try:
            with h5py.File(raw, mode) as file:
                yield with_small_cache(file)
        finally:
            if raw.failure:
                raise raw.failure


class SerialWriter:
    """Writes from one process, with any build of h5py."""

    name = "serial"

    def write(self, path: Path, groups: Groups, size: int = 0) -> None:
        """Write `groups` to the file, which is created if it is missing.

        `size` is unused, and is there to match `ParallelWriter.write`.
        """
        with editing(path) as file:
            _write_groups(file, groups)


class ParallelWriter:
    """Writes a new file through MPI-IO. The master calls `write`, and all other ranks `assist`."""

    name = "mpio"

    def __init__(self, comm: Any) -> None:
        """Use the MPI communicator `comm`, or this process alone if `comm` is None."""
        from mpi4py import MPI

        self.comm = comm or MPI.COMM_SELF

    def write(self, path: Path, groups: Groups, size: int = 0) -> None:
        """Create the file from `groups`, overwriting any file at `path`.

        Only the master calls this. `size` is an estimate of the file's final bytes. Raises OSError
        if the disk cannot hold that.
        """
        # A write that fails inside MPI-IO can hang the ranks, so reserve the disk space first.
        with path.open("wb") as file:
            if size and hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
        path.unlink()
        try:
            self._write(self.comm.bcast(str(path)), iter(groups))
        except RuntimeError as error:
            raise OSError(str(error)) from None

    def assist(self) -> None:
        """Take part in the master's `write`, receiving the path and the groups by broadcast."""
        self._write(self.comm.bcast(None), iter(()))

    def _write(self, path: str, groups: Iterator[tuple[str, Tree]]) -> None:
        """Create the file on all ranks together, and fill it. Only the master's `groups` count.

        `path` names the file, which is overwritten.
        """
        # Not closed after a failure: closing waits for all ranks, and the job is about to abort.
        # MPI-IO may read what precedes a colon as a file system's type, so it never sees a folder.
        with contextlib.chdir(Path(path).parent):
            self._file = file = h5py.File(Path(path).name, "w", driver="mpio", comm=self.comm)
            self._fill(file, groups)

    def _fill(self, file: h5py.File, groups: Iterator[tuple[str, Tree]]) -> None:
        """Broadcast the master's groups in batches, write each on all ranks, and close the file."""
        while batch := self.comm.bcast(list(itertools.islice(groups, _GROUPS_PER_BROADCAST))):
            _write_groups(file, batch, self.comm.rank, self.comm.size)
        file.flush()
        file.close()
        self.comm.Barrier()


#: Either writer. Its `name` is stored in the file's attribute `writer`.
Writer = SerialWriter | ParallelWriter
