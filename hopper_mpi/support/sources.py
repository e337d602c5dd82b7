"""Find which of the package's source files a file depends on, and a digest of them all.

`compiled.py` names cached machine code by this digest, which it calls a stamp.

Compiled code freezes whatever it uses: constants, inlined functions and intrinsics. All of these
reach a file through its imports, so it depends on the files that it imports, however indirectly.
"""

import functools
import hashlib
import re
import time
from pathlib import Path

#: The folder `hopper_mpi/`.
PACKAGE = Path(__file__).parent.parent
#: The module that a line imports from the package, or the dot that begins a relative import.
#: Parsing the files would slow every start. A test holds this pattern to Python's own parser.
_IMPORT = re.compile(rb"^ *(?:from|import) +(?:hopper_mpi\b([\w.]*)|\.)", re.MULTILINE)
#: When this process began to load compiled functions, in seconds since the epoch.
_STARTED = time.time()


@functools.cache
def _files_of(module: str) -> list[Path]:
    """Return the file of a module such as ".grids.grid", or every file of a folder."""
    path = PACKAGE.joinpath(*module.split("."))
    return list(path.rglob("*.py")) if path.is_dir() else [path.with_suffix(".py")]


@functools.cache
def _read(source: Path) -> tuple[bytes, set[Path]]:
    """Return the digest of a file, and the files that it imports directly."""
    text = source.read_bytes()
    imported = {path for module in _IMPORT.findall(text) for path in _files_of(module.decode())}
    return hashlib.sha256(text).digest(), imported


@functools.cache
def dependencies(source: Path) -> frozenset[Path]:
    """Return a file, the package's files that it imports, those that they import, and so on."""
    found: set[Path] = set()
    new = {source}
    while new:
        found |= new
        new = {path for importer in new for path in _read(importer)[1]} - found
    return frozenset(found)


@functools.cache
def stamp(source: Path) -> str:
    """Return a digest that changes if any of a file's dependencies does."""
    digests = (_read(path)[0] for path in sorted(dependencies(source), key=str))
    return hashlib.sha256(b"".join(digests)).hexdigest()


def was_edited(source: Path) -> bool:
    """Return whether a dependency changed while this process ran, as it may under a notebook.

    The code in memory may then be of either version, so no stamp describes it. `compiled.py` then
    uses no disk cache for the file `source`.
    """
    return any(_STARTED < path.stat().st_mtime <= time.time() for path in dependencies(source))
