"""The folder beside a results file that holds a campaign's unfinished business.

FILE.work/journal/       results that the file does not hold yet
FILE.work/checkpoints/   searches in progress
FILE.work/claim.N        who is writing: see `claim`
"""

import contextlib
import hashlib
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hopper_mpi.store.archive import DamagedError, pack, unpack
from hopper_mpi.support.files import is_stale
from hopper_mpi.support.writing import replacing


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
        self.checkpoints = ArchiveFolder(self.folder / "checkpoints")

    def remove_drafts(self) -> None:
        for draft in self.folder.glob(".*.draft*"):
            draft.unlink(missing_ok=True)


def remove_if_empty(*folders: Path) -> None:
    for folder in folders:
        with contextlib.suppress(OSError):
            folder.rmdir()
