"""The folder beside a results file that holds a campaign's unfinished business.

FILE.work/journal/       results that the file does not hold yet
FILE.work/records/       the records of their searches
FILE.work/checkpoints/   searches in progress
FILE.work/claim.N        who is writing: see `claim`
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

VERSION = 1


class DamagedError(ValueError):
    """The bytes are not a whole archive that this release can read."""


def pack(data: Any) -> bytes:
    """A .npz archive: the arrays, and everything else as JSON. Tuples come back as lists."""
    arrays: dict[str, Any] = {}

    def encode(value: Any) -> Any:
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
    try:
        if zipfile.ZipFile(io.BytesIO(content)).testzip():
            raise ValueError("its checksum is wrong")
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:

            def decode(value: dict) -> Any:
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
        plain = name if name.isalnum() else hashlib.sha256(name.encode()).hexdigest()[:24]
        return self.folder / f"{plain}.npz"

    def save(self, name: str, data: Any) -> None:
        with replacing(self.path(name), self.folder.parent) as draft:
            self.folder.mkdir(exist_ok=True)
            draft.write_bytes(pack(data))

    def load(self, name: str) -> Any:
        """What was saved, or None. Raises DamagedError."""
        return read_archive(self.path(name))

    def remove(self, name: str) -> None:
        self.path(name).unlink(missing_ok=True)

    def __iter__(self) -> Iterator[Path]:
        return iter(sorted(self.folder.glob("*.npz")))

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def read_archive(path: Path, retries: int = 3) -> Any:
    try:
        return unpack(path.read_bytes())
    except FileNotFoundError:
        return None
    except OSError as error:
        if is_stale(error) and retries:
            return read_archive(path, retries - 1)
        raise DamagedError(error.strerror) from None


class Workspace:
    def __init__(self, results: Path) -> None:
        results = results.resolve()
        self.folder = results.parent / f"{results.name}.work"
        self.journal = ArchiveFolder(self.folder / "journal")
        self.records = ArchiveFolder(self.folder / "records")
        self.checkpoints = ArchiveFolder(self.folder / "checkpoints")

    def remove_drafts(self) -> None:
        for draft in self.folder.glob(".*.draft*"):
            draft.unlink(missing_ok=True)


def remove_if_empty(*folders: Path) -> None:
    for folder in folders:
        with contextlib.suppress(OSError):
            folder.rmdir()
