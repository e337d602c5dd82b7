"""Read text as people save it, and expand paths as a shell would.

Every reader of a user's files starts here. A failure raises InputError with advice, and an argument
`what` names the kind of file for that message, as in "point file".
"""

import errno
import json
import os
import re
from pathlib import Path
from typing import Any

from hopper_mpi.support.errors import InputError

#: An environment variable, as $NAME, ${NAME} or ${NAME:-default}; or $$, for a dollar sign.
_VARIABLE = re.compile(
    r"\$(?:\$|(?P<plain>[A-Za-z_]\w*)|\{(?P<braced>[A-Za-z_]\w*)(?::?-(?P<default>[^}]*))?\})", re.A
)
#: A table for `str.translate`. It makes word processors' spaces, dashes and quotes plain, and drops
#: invisible marks, so that pasted text can be parsed.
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
        """Return the text that replaces one match of `_VARIABLE`."""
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
    if "$" in text and os.path.lexists(text):  # the $ is part of an existing name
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
    """Return a file's name with any bytes that are not UTF-8 escaped, so that it can be stored.

    A results file keeps such names as UTF-8 text.
    """
    return text.encode(errors="surrogateescape").decode(errors="backslashreplace")


def read_bytes(path: Path, limit: int, what: str) -> bytes:
    """Return the contents of a user's file or pipe, unless there are more than `limit` bytes."""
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
    """Decode UTF-8, UTF-16 or UTF-32, and make newlines, spaces, quotes and minus signs plain.

    Bytes of a legacy code page become U+FFFD, which is harmless in a comment and refused in a
    value. `path` is only for messages.
    """
    text = data.decode(json.detect_encoding(data), errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").translate(_TYPOGRAPHY)


def parse_json(text: str) -> Any:
    """Return the value in JSON `text`, or raise InputError if it is invalid or too deep.

    It reads users' proofs and GeoJSON files.
    """
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"It is not valid JSON: {error}.") from None


def cache_folder() -> Path:
    """Return the folder for compiled code and generated grids. It may be missing or read-only."""
    if chosen := os.environ.get("HOPPER_MPI_CACHE"):
        return user_folder(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(base) / "hopper-mpi"


def is_stale(error: BaseException) -> bool:
    """Return whether the error is NFS's stale file handle, as when another host replaces a file.

    HDF5 reports that only in the text of its message. Readers of results files and checkpoints then
    open the file again.
    """
    return (
        getattr(error, "errno", None) == errno.ESTALE
        or f"errno = {errno.ESTALE}" in str(error)
        or os.strerror(errno.ESTALE) in str(error)
    )


def check_readable(path: Path, what: str) -> None:
    """Raise InputError unless the file exists and can be opened for reading.

    Calling this first gives a clearer message than HDF5's own would.
    """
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
