"""Put a report's files in their folder, replacing and removing only what an earlier report wrote.

The folder may hold the user's own files, or edited copies of ours. So each report leaves a list of
its files' SHA-256 digests, by which the next one recognises them. `build.py` uses `publishing`.
"""

import contextlib
import hashlib
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from hopper_mpi.support.errors import InputError
from hopper_mpi.support.writing import check_replaceable, make_folder, replacing, write_text

#: The name of the list of a report's files. It has a line for each, as `sha256sum` writes them.
_LIST = ".hopper-report"
#: The most of that list that is read, in characters, in case a huge file has its name.
_MOST_BYTES = 2**20


def _line(path: Path) -> str:
    """Return the file's line in the list: its SHA-256 digest, two spaces, and its name."""
    with path.open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {path.name}"


def _written(folder: Path) -> set[Path]:
    """Return the files in `folder` that are still as a report left them.

    Only these may be replaced or removed by the next report.
    """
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
    """Raise InputError if any of `paths` cannot be replaced, or holds data that a report must keep.

    `written` holds the files of the last report. Only those, and empty files, may be replaced.
    """
    for path in paths:
        check_replaceable(path)
        if path.exists() and path.stat().st_size and path not in written:
            raise InputError(
                f"{path} is not as a report wrote it, and is left as it is. "
                "Move it away, or choose another folder with -o."
            )


@contextlib.contextmanager
def publishing(folder: Path) -> Iterator[Path]:
    """Yield a draft folder, whose files replace the last report's if the block succeeds.

    Files of the last report in `folder` that the new one lacks are removed.
    """
    make_folder(folder)
    written = _written(folder)
    # Check early what can be known, so that a refusal comes before the slow drawing.
    _check([folder / "index.html", folder / "results.csv", *written], written)
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as name:
        yield Path(name)
        drafts = {folder / draft.name: draft for draft in Path(name).iterdir()}
        _check(drafts, written)
        # List the old files and the new, so that both are recognised after an interruption.
        write_text(
            folder / _LIST, "".join(f"{_line(path)}\n" for path in [*written, *drafts.values()])
        )
        for path, draft in drafts.items():
            with replacing(path) as copy:
                copy.write_bytes(draft.read_bytes())
    for path in written - drafts.keys():
        path.unlink()
    write_text(folder / _LIST, "".join(f"{_line(path)}\n" for path in sorted(drafts)))
