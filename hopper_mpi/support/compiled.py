"""numba's compiler, with a disk cache that may be shared, cold, damaged or read-only.

numba's own cache notices edits only in a function's own file, and numbers its entries in a way
that lets nodes with different CPUs overwrite each other. So each combination of source, numba and
CPU gets a folder, in which every writer writes the same thing.

numba offers no public way to do that. Whatever is private is used only inside a `try`, here, so a
change in numba costs the cache and a warning, and never the run.
"""

import contextlib
import functools
import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba

from hopper_mpi.support.errors import warn
from hopper_mpi.support.files import cache_folder

_PACKAGE = Path(__file__).parent.parent
#: Files whose functions are compiled into functions of other files.
_SHARED_SOURCES = [
    "grids/blocks.py",
    "outlines/scoring/chains.py",
    "outlines/scoring/pairs.py",
    "outlines/sides.py",
    "search/soft/transforms.py",
    "search/sweeps/lanes.py",
    "search/sweeps/rows.py",
    "support/compiled.py",
    "support/streams.py",
    "support/triples.py",
    "support/vectors.py",
]
#: What a change in numba would raise, rather than a damaged or unwritable cache.
_CHANGES = (AttributeError, ImportError, TypeError)


@functools.cache
def _lose_cache() -> None:
    warn(
        f"numba {numba.__version__} does not work with our cache of compiled code, so each run "
        "compiles afresh. Upgrade hopper-mpi, or install an older numba."
    )


@functools.cache
def _folder() -> Path:
    digest = hashlib.sha256()
    for name in _SHARED_SOURCES:
        digest.update((_PACKAGE / name).read_bytes())
    chosen = [os.environ.get(f"NUMBA_CPU_{name}") for name in ("NAME", "FEATURES")]
    cpu = (llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), chosen)
    digest.update(repr((numba.__version__, cpu)).encode())
    base = os.environ.get("NUMBA_CACHE_DIR") or cache_folder()
    return Path(base) / f"kernels-{digest.hexdigest()[:16]}"


@functools.cache
def _stamp(source: str) -> bytes:
    return hashlib.sha256(Path(source).read_bytes()).digest()


class _Locator:
    """numba's own locators skip a folder that they cannot write in, however warm it is."""

    def __init__(self, function: Any, source: str) -> None:
        self._line = function.__code__.co_firstlineno
        self._py_file = source

    @classmethod
    def from_function(cls, function: Any, source: str) -> "_Locator":
        return cls(function, source)

    def get_cache_path(self) -> str:
        return str(_folder() / Path(self._py_file).parent.name)

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> bytes:
        return _stamp(self._py_file)

    def get_disambiguator(self) -> str:
        return f"{self._line}-{_stamp(self._py_file).hex()[:12]}"


@functools.cache
def _cache_class() -> type:
    from numba.core.caching import CompileResultCacheImpl, FunctionCache
    from numba.core.runtime import rtsys

    class Files(CompileResultCacheImpl):
        _locator_classes = (_Locator,)

    class TolerantCache(FunctionCache):
        _impl_class = Files

        def load_overload(self, *arguments: Any, **options: Any) -> Any:
            try:
                # numba would first import all that it can compile, which takes half a second.
                if "_nrt" not in _options():
                    rtsys.initialize(arguments[1])
                found = self._load_overload(*arguments, **options)
                # numba numbers a function's signatures by arrival, and writes its index and data
                # apart. So after a race, the index may point at the code of another signature.
                return found if found and found.signature.args == tuple(arguments[0]) else None
            except (*_CHANGES, IndexError):
                _lose_cache()
            except Exception:
                with contextlib.suppress(Exception):
                    self.flush()
            return None

        def save_overload(self, *arguments: Any, **options: Any) -> None:
            with contextlib.suppress(Exception):
                super().save_overload(*arguments, **options)

    return TolerantCache


@functools.cache
def _options() -> dict[str, Any]:
    """numba's options. Reference counting is off, if numba still has that switch, to save time."""
    options: dict[str, Any] = {"error_model": "numpy"}
    with contextlib.suppress(Exception):
        from numba.core.cpu import CPUTargetOptions

        options |= {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}
    return options


def compiled(*, fastmath: bool = False) -> Callable[[Any], Any]:
    """Compile a function on first use. It has no reference counting, so it cannot allocate."""

    def decorate(function: Any) -> Any:
        # Calls that pass a tuple of arrays can cost more than a flip, hence `forceinline`.
        # Heartbeats are threads, which must go on through a long call, hence `nogil`.
        dispatcher = numba.njit(fastmath=fastmath, forceinline=True, nogil=True, **_options())(
            function
        )
        try:
            if not hasattr(dispatcher._cache, "load_overload"):
                raise AttributeError
            dispatcher._cache = _cache_class()(function)
        except Exception:
            _lose_cache()
        return dispatcher

    return decorate


@contextlib.contextmanager
def warming() -> Iterator[bool]:
    """Yield whether the cache is cold, for the caller to fill; then note that."""
    stamps = sorted((p.name, p.stat().st_mtime) for p in _PACKAGE.rglob("*.py"))
    digest = hashlib.sha256(repr((__file__, sys.version, stamps)).encode()).hexdigest()[:16]
    marker = _folder() / f"warm-{digest}"
    yield not os.path.exists(marker)  # noqa: PTH110 (Path.exists raises in a forbidden folder)
    with contextlib.suppress(OSError):
        marker.touch()


#: For small helpers, which become part of the functions that call them.
inlined = numba.njit(inline="always", **_options())
