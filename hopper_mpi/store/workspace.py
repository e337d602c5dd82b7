"""The folder beside a results file FILE that holds unfinished work, and the archives in it.

    FILE.work/journal/       results that the file does not hold yet
    FILE.work/records/       the records of the searches behind those results
    FILE.work/checkpoints/   the states of tasks in progress
    FILE.work/claim.N        which process is writing: see claim.py

The first three hold archives: .npz files of nested dicts, lists and arrays, with nothing pickled.
Each is written as a draft and then renamed, so a crash never leaves half of one. A result is what
is known of one problem, a search is one try at that problem, and a task is a piece of work that can
be stopped and resumed.
"""

import contextlib
import hashlib
import io
import json
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hopper_mpi.support.files import is_stale
from hopper_mpi.support.writing import replacing

#: The version of the archive's encoding, which each archive stores. A higher one is refused.
VERSION = 1


class DamagedError(ValueError):
    """The bytes are not a whole archive that this release can read."""


def pack(data: Any) -> bytes:
    """Return the bytes of a .npz archive that holds `data`, a nest of dicts, lists and arrays.

    Each array is one member, and the member `index` has everything else as JSON. So tuples come
    back as lists. Raises TypeError for a value that would need pickling.
    """
    arrays: dict[str, Any] = {}

    def encode(value: Any) -> Any:
        """Return JSON's stand-in for a NumPy value, adding any array to `arrays`."""
        if isinstance(value, np.generic):
            return value.item()
        name = f"array_{len(arrays)}"
        value = np.asarray(value)
        if value.dtype.hasobject:
            raise TypeError("An archive holds no Python objects.")
        # h5py's note of an encoding cannot be saved, and NumPy would warn of that.
        arrays[name] = value.view(value.dtype.str) if value.dtype.metadata else value
        return {"__array__": name}

    text = json.dumps({"version": VERSION, "data": data}, default=encode)
    buffer = io.BytesIO()
    np.savez(buffer, index=np.frombuffer(text.encode(), np.uint8), **arrays)
    return buffer.getvalue()


def unpack(content: bytes) -> Any:
    """Return the data in an archive's bytes: the inverse of `pack`. Raises DamagedError."""
    try:
        if zipfile.ZipFile(io.BytesIO(content)).testzip():
            raise ValueError("its checksum is wrong")
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:

            def decode(value: dict) -> Any:
                """Return the array for which `value` stands in, or else `value` itself."""
                return arrays[value["__array__"]] if "__array__" in value else value

            index = json.loads(arrays["index"].tobytes(), object_hook=decode)
        if index["version"] > VERSION:
            raise ValueError("a later release wrote it")
        return index["data"]
    except MemoryError:  # a sound archive must not be thrown away
        raise
    except Exception as error:  # damage shows itself in many ways
        raise DamagedError(str(error)) from None


class ArchiveFolder:
    """A folder of archives, each of which is replaced whole."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def path(self, name: str) -> Path:
        """Return the path of the archive `name`. A name that is not alphanumeric is hashed."""
        plain = name if name.isalnum() else hashlib.sha256(name.encode()).hexdigest()[:24]
        return self.folder / f"{plain}.npz"

    def save(self, name: str, data: Any) -> None:
        """Write `data` as the archive `name`, replacing any earlier one atomically."""
        with replacing(self.path(name), self.folder.parent) as draft:
            self.folder.mkdir(exist_ok=True)
            draft.write_bytes(pack(data))

    def load(self, name: str) -> Any:
        """Return the data saved as `name`, or None if there is none. Raises DamagedError."""
        return read_archive(self.path(name))

    def remove(self, name: str) -> None:
        """Delete the archive `name`, if it exists."""
        self.path(name).unlink(missing_ok=True)

    def __iter__(self) -> Iterator[Path]:
        """Return an iterator over the archives' paths, in sorted order."""
        return iter(sorted(self.folder.glob("*.npz")))

    def clear(self) -> None:
        """Delete the folder with all its archives, if it exists."""
        shutil.rmtree(self.folder, ignore_errors=True)


def read_archive(path: Path, retries: int = 3) -> Any:
    """Return the data in the archive at `path`, or None if it is missing. Raises DamagedError.

    A stale NFS handle means that another host has just replaced the archive, so the read is
    repeated up to `retries` times.
    """
    try:
        return unpack(path.read_bytes())
    except FileNotFoundError:
        return None
    except OSError as error:
        if is_stale(error) and retries:
            return read_archive(path, retries - 1)
        raise DamagedError(error.strerror) from None


class Workspace:
    """The paths of the work folder for the results file `results`. Making one creates nothing."""

    def __init__(self, results: Path) -> None:
        """Name the folder and its three parts, beside the real file if `results` is a link."""
        results = results.resolve()
        self.folder = results.parent / f"{results.name}.work"
        self.journal = ArchiveFolder(self.folder / "journal")
        self.records = ArchiveFolder(self.folder / "records")
        self.checkpoints = ArchiveFolder(self.folder / "checkpoints")

    def remove_drafts(self) -> None:
        """Delete the half-written files that a killed writer left.

        A new writer calls this once it holds the claim, when no draft can be in use.
        """
        for draft in self.folder.glob(".*.draft*"):
            draft.unlink(missing_ok=True)


def remove_if_empty(*folders: Path) -> None:
    """Remove each folder that is empty, and ignore any that is not or cannot be removed.

    This leaves no work folder behind once all the work is done.
    """
    for folder in folders:
        with contextlib.suppress(OSError):
            folder.rmdir()
