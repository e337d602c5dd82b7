"""numba's compiler, with a disk cache that may be shared, cold, damaged or read-only.

numba's own cache notices edits only in a function's own file, and numbers its entries in a way
that lets nodes with different CPUs overwrite each other. So each combination of source,
numba and CPU gets a folder, in which every writer writes the same thing.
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
from numba.core import config
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys

from hopper_mpi.support.files import cache_folder

_PACKAGE = Path(__file__).parent.parent
#: Files whose functions are compiled into functions of other files.
_SHARED_SOURCES = [
    "support/compiled.py",
    "grids/blocks.py",
    "outlines/chains.py",
    "outlines/pairs.py",
    "outlines/sides.py",
    "search/sweeps/lanes.py",
    "search/sweeps/rows.py",
    "support/streams.py",
    "support/vectors.py",
]


class _Locator:
    """numba's own locators skip a folder that they cannot write in, however warm it is."""

    def __init__(self, function: Any, source: str) -> None:
        self._line, self._py_file = function.__code__.co_firstlineno, source

    @classmethod
    def from_function(cls, function: Any, source: str) -> "_Locator":
        return cls(function, source)

    def get_cache_path(self) -> str:
        return str(Path(_folder()) / Path(self._py_file).parent.name)

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> bytes:
        return _stamp(self._py_file)

    def get_disambiguator(self) -> str:
        return f"{self._line}-{_stamp(self._py_file).hex()[:12]}"


@functools.cache
def _stamp(source: str) -> bytes:
    return hashlib.sha256(Path(source).read_bytes()).digest()


class _Files(CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _TolerantCache(FunctionCache):
    """Any trouble with the cache costs a compilation, never the run."""

    _impl_class = _Files

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba would first import all that it can compile, which takes half a second.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:
            with contextlib.suppress(Exception):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, result)


@functools.cache
def _folder() -> str:
    digest = hashlib.sha256()
    for name in _SHARED_SOURCES:
        digest.update((_PACKAGE / name).read_bytes())
    cpu = (config.CPU_NAME, config.CPU_FEATURES, llvm.get_host_cpu_features().flatten())
    digest.update(repr((numba.__version__, llvm.get_host_cpu_name(), cpu)).encode())
    return str(Path(config.CACHE_DIR or cache_folder()) / f"kernels-{digest.hexdigest()[:16]}")


def compiled(*, fastmath: bool = False) -> Callable[[Any], Any]:
    """Compile a function on first use. It has no reference counting, so it cannot allocate."""

    def decorate(function: Any) -> Any:
        # Calls that pass a tuple of arrays can cost more than a flip, hence `forceinline`.
        # Heartbeats are threads, which must go on through a long call, hence `nogil`.
        options = {"error_model": "numpy", "forceinline": True, "nogil": True}
        dispatcher = numba.njit(_nrt=False, fastmath=fastmath, **options)(function)
        dispatcher._cache = _TolerantCache(function)
        return dispatcher

    return decorate


@contextlib.contextmanager
def warming(part: str) -> Iterator[bool]:
    """Yield whether a part of the cache is cold, for the caller to fill; then note that."""
    stamps = sorted((p.name, p.stat().st_mtime) for p in _PACKAGE.rglob("*.py"))
    digest = hashlib.sha256(repr((__file__, sys.version, stamps)).encode()).hexdigest()[:16]
    marker = Path(_folder()) / f"warm-{part}-{digest}"
    yield not os.path.exists(marker)  # noqa: PTH110 (Path.exists raises in a forbidden folder)
    with contextlib.suppress(OSError):
        marker.touch()


#: For small helpers, which become part of the functions that call them.
inlined = numba.njit(inline="always", error_model="numpy", _nrt=False)
