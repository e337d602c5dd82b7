"""Write files atomically: whole or not at all, and with the old file's owner and mode.

The new contents go into a temporary *draft*, which is flushed to disk and then renamed over the
target. Results, checkpoints, figures and reports are written in this way, so that a crash or a full
disk leaves the old file intact.
"""

import contextlib
import os
import stat
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path

import psutil

from hopper_mpi.support.errors import InputError, StorageError, warn


def sync(path: Path) -> None:
    """Flush a file or a folder to disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def make_folder(path: Path) -> None:
    """Make an output folder, and raise InputError now if it cannot be written in later."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"Cannot write in the folder {path}: {cause}. Choose another.") from None


def _is_mounted(path: Path) -> bool:
    """Return whether the file is itself a mount point, which nothing can be renamed over."""
    return any(mount.mountpoint == str(path) for mount in psutil.disk_partitions(all=True))


def check_replaceable(path: Path) -> None:
    """Refuse a file that exists, and that `replacing` should not or could not replace.

    Raises InputError for a folder, a device, a read-only file or a mount point.
    """
    try:
        target = Path(os.path.realpath(path))
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another name.") from None
    if not stat.S_ISREG(mode):
        raise InputError(f"{path} is a folder or a device. Give the name of a file.")
    if not (mode & 0o222 and os.access(target, os.W_OK)):  # root may write anything, but should not
        raise InputError(
            f"{path} is read-only, and is left as it is. Make it writable, or work on a copy."
        )
    if _is_mounted(target):
        raise InputError(
            f"{path} is mounted as a single file, so it cannot be replaced safely. "
            "Mount its folder instead, or choose another output."
        )


def check_writable(path: Path) -> None:
    """Refuse a file that cannot be written, before any work. Its folder is made if need be."""
    check_replaceable(path)
    make_folder(Path(os.path.realpath(path)).parent if path.is_symlink() else path.parent)


def _copy_permissions(draft: Path, target: Path) -> None:
    """Give the draft the target's owner, group and mode, as far as this user may."""
    try:
        old = target.stat()
    except FileNotFoundError:
        return
    with contextlib.suppress(OSError, AttributeError):
        os.chown(draft, old.st_uid, -1)
    if draft.stat().st_gid != old.st_gid:
        try:
            os.chown(draft, -1, old.st_gid)
        except OSError:
            warn(f"{target} loses its group, since you are no member of it.")
    with contextlib.suppress(OSError):  # some file systems have no modes
        draft.chmod(stat.S_IMODE(old.st_mode))


@contextlib.contextmanager
def replacing(path: Path, folder: Path | None = None) -> Iterator[Path]:
    """Yield the path of a draft to write, which replaces `path` if the block succeeds.

    The draft is in `folder`, which must be on the same file system, or else beside the target. A
    symbolic link stays, and the file that it points to is replaced. An OSError becomes a
    StorageError.
    """
    check_replaceable(path)
    target = Path(os.path.realpath(path))
    draft = (folder or target.parent) / f".{uuid.uuid4().hex}.draft"
    try:
        yield draft
        sync(draft)
        _copy_permissions(draft, target)
        draft.replace(target)
        with contextlib.suppress(OSError):  # some file systems cannot sync a folder
            sync(target.parent)
    except StorageError:
        raise
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise StorageError(
            f"Cannot write {path}: {cause}. What was saved before is intact. "
            "Free some space or fix the permissions, then run the same command again."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    """Write a file atomically, in UTF-8, with its line endings as they are."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace", newline="")
