"""Reading text as people save it, and paths as a shell would."""

import errno
import json
import os
import re
from pathlib import Path
from typing import Any

from hopper_mpi.support.errors import InputError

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
    | dict.fromkeys(map(chr, range(0x7F, 0xA0)), "\ufffd")  # which YAML refuses even in comments
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("‘’", "'")
)


def expand_variables(text: str) -> str:
    """Replace $NAME, ${NAME} and ${NAME:-default} as a shell would. $$ is a dollar sign."""

    def value(match: re.Match[str]) -> str:
        name = match["plain"] or match["braced"]
        found = os.environ.get(name) or match["default"] if name else "$"
        if found is None:
            raise InputError(
                f"{text[:200]} uses the variable {name}, which is not set or is empty. "
                f"Export it, give a default as in ${{{name}:-1}}, or write $$ for a dollar sign."
            )
        return found

    return _VARIABLE.sub(value, text)


def _expanded_path(text: str) -> str:
    """Expand ~ and variables as a shell would, and keep any slash at the end."""
    if "$" in text and os.path.lexists(text):  # a shell has already had its say
        return text
    if not text or "\0" in text:
        raise InputError(f"{text!r} is not a path. Give the name of a file.")
    expanded = os.path.expanduser(expand_variables(text))  # noqa: PTH111
    if expanded.startswith("~"):
        raise InputError(f"The path {text} starts with no known user's home. Spell it out.")
    return expanded


def user_folder(text: str | os.PathLike[str]) -> Path:
    """Return the path of a folder that a user names, with ~ and variables expanded."""
    return Path(_expanded_path(os.fspath(text)))


def user_path(text: str | os.PathLike[str]) -> Path:
    """Return the path of a file that a user names, with ~ and variables expanded.

    A folder's name is refused here, because Path would make results/ the name of a file.
    """
    expanded = _expanded_path(os.fspath(text))
    if os.path.basename(expanded) in ("", ".", ".."):  # noqa: PTH119
        raise InputError(f"{expanded} names a folder. Give the name of a file in it.")
    return Path(expanded)


def storable(text: str) -> str:
    """A file's name, with any bytes that are not UTF-8 as escapes."""
    return text.encode(errors="surrogateescape").decode(errors="backslashreplace")


def read_bytes(path: Path, limit: int, what: str) -> bytes:
    """The contents of a user's file, refused if there are more than `limit` bytes."""
    try:
        with path.open("rb") as file:
            too_large = (size := os.fstat(file.fileno()).st_size) > limit  # 0 for a pipe
            data = b"" if too_large else file.read(size + 1 if size else limit + 1)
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
    """Text with plain newlines, spaces, quotes and minus signs, from UTF-8, UTF-16 or UTF-32.

    The odd characters of a legacy code page are harmless in comments, and refused in values.
    """
    text = data.decode(json.detect_encoding(data), errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").translate(_TYPOGRAPHY)


def parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"It is not valid JSON: {error}.") from None


def cache_folder() -> Path:
    """Where compiled code and generated grids are kept. It may not exist, or be read-only."""
    if chosen := os.environ.get("HOPPER_MPI_CACHE"):
        return user_folder(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(base) / "hopper-mpi"


def is_stale(error: BaseException) -> bool:
    """Whether NFS has lost a file that another host replaced. HDF5 says so only in words."""
    return (
        getattr(error, "errno", None) == errno.ESTALE
        or f"errno = {errno.ESTALE}" in str(error)
        or os.strerror(errno.ESTALE) in str(error)
    )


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
