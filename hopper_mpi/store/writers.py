"""Writing groups to an HDF5 file: by one process, or by all ranks through MPI-IO."""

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

#: Each tree replaces the group at its path. The path "/" only sets attributes.
Groups = Iterable[tuple[str, Tree]]
#: A compressed dataset has an index of about 3 kB, so a smaller one would hardly shrink.
_LEAST_COMPRESSED = 2**14
#: The size of a chunk before it is compressed. HDF5 caches this much of each dataset.
_CHUNK_BYTES = 2**20


def _filters(array: np.ndarray) -> dict[str, Any]:
    """gzip is the one filter that every HDF5 has. Chunks cut across the longest axis."""
    if array.nbytes < _LEAST_COMPRESSED or not array.ndim:
        return {}
    chunks = list(array.shape)
    longest = int(np.argmax(chunks))
    chunks[longest] = math.ceil(chunks[longest] / math.ceil(array.nbytes / _CHUNK_BYTES))
    return {"chunks": tuple(chunks), "compression": "gzip", "compression_opts": 1, "shuffle": True}


def _write_together(dataset: h5py.Dataset, array: np.ndarray, is_mine: bool) -> None:
    """Under MPI-IO all ranks must join in the write of compressed data, even with none to give."""
    transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
    transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
    space = dataset.id.get_space()
    if not is_mine:
        space.select_none()
    dataset.id.write(space, space, np.ascontiguousarray(array), dxpl=transfer)


def write_tree(group: h5py.Group, tree: Tree, rank: int = 0, ranks: int = 1) -> None:
    """Every rank creates every object, as MPI-IO demands; one of them fills each dataset."""
    for name, value in tree.items():
        if isinstance(value, dict):
            write_tree(group.create_group(name), value, rank, ranks)
        elif not isinstance(value, np.ndarray):
            group.attrs[name] = value
        else:
            # A grid's points would only halve, and every sweep would wait for that twice.
            filters = {} if name == "points" else _filters(value)
            dataset = group.create_dataset(name, value.shape, value.dtype, **filters)
            is_mine = zlib.crc32(dataset.name.encode()) % ranks == rank
            if dataset.chunks and group.file.driver == "mpio":
                _write_together(dataset, value, is_mine)
            elif value.size and is_mine:
                dataset[...] = value


def _write_groups(file: h5py.File, groups: Groups, rank: int = 0, ranks: int = 1) -> None:
    for path, tree in groups:
        if path != "/" and path in file:
            del file[path]
        write_tree(file.require_group(path), tree, rank, ranks)


class _DeferringFile(io.FileIO):
    """Keeps a failed write from HDF5, which may crash when it cannot flush."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        try:
            done = 0
            while done < len(view) and not self.failure:
                done += super().write(view[done:])
        except OSError as error:
            self.failure = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0


@contextlib.contextmanager
def editing(path: Path) -> Iterator[h5py.File]:
    """The file, created if need be. A write that failed is raised once it is closed."""
    mode = "r+" if path.exists() else "w"
    with _DeferringFile(path, "r+" if mode == "r+" else "w+") as raw:
        try:
            with h5py.File(raw, mode) as file:
                yield with_small_cache(file)
        finally:
            if raw.failure:
                raise raw.failure


class SerialWriter:
    name = "serial"

    def write(self, path: Path, groups: Groups, size: int = 0) -> None:
        """Create the file, or add to it if it exists. `size` is a guess at its final bytes."""
        with editing(path) as file:
            _write_groups(file, groups)


class ParallelWriter:
    """The master calls `write`, and every other rank calls `assist`."""

    name = "mpio"

    def __init__(self, comm: Any) -> None:
        """`comm` is None for a lone process."""
        from mpi4py import MPI

        self.comm = comm or MPI.COMM_SELF

    def write(self, path: Path, groups: Groups, size: int = 0) -> None:
        # A write that fails inside MPI-IO can hang the ranks, so first prove that there is room.
        with path.open("wb") as file:
            if size and hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
        path.unlink()
        try:
            self._write(self.comm.bcast(str(path)), iter(groups))
        except RuntimeError as error:
            raise OSError(str(error)) from None

    def assist(self) -> None:
        self._write(self.comm.bcast(None), iter(()))

    def _write(self, path: str, groups: Iterator[tuple[str, Tree]]) -> None:
        # Not closed after a failure: closing waits for all ranks, and the job is about to abort.
        # MPI-IO may read what precedes a colon as a file system's type, so it never sees a folder.
        with contextlib.chdir(Path(path).parent):
            self._file = file = h5py.File(Path(path).name, "w", driver="mpio", comm=self.comm)
            self._fill(file, groups)

    def _fill(self, file: h5py.File, groups: Iterator[tuple[str, Tree]]) -> None:
        while batch := self.comm.bcast(list(itertools.islice(groups, 8))):
            _write_groups(file, batch, self.comm.rank, self.comm.size)
        file.flush()
        file.close()
        self.comm.Barrier()


Writer = SerialWriter | ParallelWriter
