"""Reading text as people save it, and paths as a shell would."""

import codecs
import errno
import os
import re
from pathlib import Path
from typing import BinaryIO

from hopper_mpi.support.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_VARIABLE = re.compile(
    r"\$(?:\$|(?P<plain>[A-Za-z_]\w*)|\{(?P<braced>[A-Za-z_]\w*)(?::?-(?P<default>[^}]*))?\})", re.A
)
_TYPOGRAPHY = str.maketrans(
    {
        "\u00a0": " ",
        "\u202f": " ",
        "\u2212": "-",
        "\u2013": "-",
        "\ufeff": None,
        "\u200b": None,
        "\x1a": None,
    }
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("‘’", "'")
)


def user_path(text: str | os.PathLike[str]) -> Path:
    """A path as a shell would read it: with ~, $NAME and ${NAME} expanded. $$ is a dollar sign."""
    text = os.fspath(text)
    if "$" in text and os.path.lexists(text):  # a shell has already had its say
        return Path(text)

    def value(match: re.Match[str]) -> str:
        name = match["plain"] or match["braced"]
        found = os.environ.get(name) or match["default"] if name else "$"
        if found is None:
            raise InputError(
                f"The path {text} uses the variable {name}, which is not set or is empty. "
                "Export it, or write $$ for a dollar sign."
            )
        return found

    if not text or "\0" in text:
        raise InputError(f"{text!r} is not a path. Give the name of a file.")
    expanded = _VARIABLE.sub(value, text)
    try:
        return Path(expanded).expanduser()
    except RuntimeError:
        raise InputError(
            f"The path {text} starts with no known user's home. Spell it out."
        ) from None


def storable(text: str) -> str:
    """A file's name, with any bytes that are not UTF-8 as escapes."""
    return text.encode(errors="surrogateescape").decode(errors="backslashreplace")


def read_bytes(path: Path, limit: int, what: str) -> bytes:
    """The contents of a user's file, refused if there are more than `limit` bytes."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the {what} {path}: {error.strerror}. Check the path; "
            f"relative ones start from {Path.cwd()}."
        ) from None
    if too_large or len(data) > limit:
        raise InputError(
            f"{path} is over the limit of {limit >> 20} MB for a {what}. Is it the right file?"
        )
    return data


def decode(data: bytes, path: Path) -> str:
    """Text with plain newlines, spaces, quotes and minus signs, from any common encoding."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # A legacy code page. Its odd characters are harmless in comments, and refused in values.
        text = re.sub("[\x7f-\x9f]", "\ufffd", data.decode("utf-8", errors="replace"))
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").translate(_TYPOGRAPHY)


def cache_folder() -> Path:
    """Where compiled code and generated grids are kept. It may not exist, or be read-only."""
    if chosen := os.environ.get("HOPPER_MPI_CACHE"):
        return user_path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(base) / "hopper-mpi"


def is_stale(error: BaseException) -> bool:
    """Whether NFS has lost a file that another host replaced. HDF5 says so only in words."""
    return (
        getattr(error, "errno", None) == errno.ESTALE
        or f"errno = {errno.ESTALE}" in str(error)
        or os.strerror(errno.ESTALE) in str(error)
    )


def is_hdf5(file: BinaryIO) -> bool:
    """Its signature may follow a user block of 512 bytes, or twice that, and so on."""
    for offset in (0, *(512 << n for n in range(22))):
        file.seek(offset)
        if (mark := file.read(8)) == b"\x89HDF\r\n\x1a\n" or not mark:
            return bool(mark)
    return False


def check_readable(path: Path, what: str) -> None:
    try:
        path.open("rb").close()
    except PermissionError as error:
        raise InputError(
            f"Cannot read the {what} {path}: {error.strerror}. Ask its owner for access."
        ) from None
    except OSError:
        raise InputError(
            f"There is no {what} at {path}. Check the path; relative ones start from {Path.cwd()}."
        ) from None
