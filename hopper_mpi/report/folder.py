"""A report's folder, in which it replaces and removes only what a report wrote."""

import contextlib
import hashlib
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from hopper_mpi.support.errors import InputError
from hopper_mpi.support.writing import check_replaceable, make_folder, replacing, write_text

#: A line for each file, as `sha256sum` writes them.
_LIST = ".hopper-report"
_MOST_BYTES = 2**20


def _line(path: Path) -> str:
    with path.open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {path.name}"


def _written(folder: Path) -> set[Path]:
    """The files that are still as a report left them."""
    files = {path.name: path for path in folder.iterdir() if path.is_file()}
    if _LIST in files:
        with files[_LIST].open(errors="replace") as file:
            lines = set(file.read(_MOST_BYTES).splitlines())
        names = {line.partition("  ")[2] for line in lines}
        return {files[name] for name in names & files.keys() if _line(files[name]) in lines}
    # A report of release 0.3 has no list, but its page links to all of its files.
    page = files["index.html"].read_bytes() if "index.html" in files else b""
    if b"<h1>Lawns in " not in page:
        return set()
    links = {
        link.decode() for link in re.findall(rb'<a href="([-\w]+\.\w+)">(?:PNG|PDF|CSV)<', page)
    }
    return {files[name] for name in (links | {"index.html"}) & files.keys()}


def _check(paths: Iterable[Path], written: set[Path]) -> None:
    for path in paths:
        check_replaceable(path)
        if path.exists() and path.stat().st_size and path not in written:
            raise InputError(
                f"{path} is not as a report wrote it, and is left as it is. "
                "Move it away, or choose another folder with -o."
            )


@contextlib.contextmanager
def publishing(folder: Path) -> Iterator[Path]:
    """Yield a draft folder, whose files then take the place of the last report's."""
    make_folder(folder)
    written = _written(folder)
    _check([folder / "index.html", folder / "results.csv", *written], written)
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as name:
        yield Path(name)
        drafts = {folder / draft.name: draft for draft in Path(name).iterdir()}
        _check(drafts, written)
        # Both are listed, in case this is interrupted.
        write_text(
            folder / _LIST, "".join(f"{_line(path)}\n" for path in [*written, *drafts.values()])
        )
        for path, draft in drafts.items():
            with replacing(path) as copy:
                copy.write_bytes(draft.read_bytes())
    for path in written - drafts.keys():
        path.unlink()
    write_text(folder / _LIST, "".join(f"{_line(path)}\n" for path in sorted(drafts)))
