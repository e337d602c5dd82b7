"""Decorators that compile with numba, and a disk cache that may be shared, damaged or read-only.

Every compiled kernel of the package uses `compiled`, `helper` or `inlined` from here.

numba's own cache notices edits only in a function's own file, and numbers its entries in a way that
lets nodes with different CPUs overwrite each other. So each combination of libraries and CPU gets a
folder, and an entry's name holds a *stamp*: a digest of its file and of all that the file imports.
Every writer of one name then writes the same thing.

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
import numpy as np
from numba.extending import register_jitable

from hopper_mpi.support.errors import warn
from hopper_mpi.support.files import cache_folder
from hopper_mpi.support.sources import PACKAGE, stamp, was_edited

#: The errors that mean numba's internals have changed, not that the cache is damaged or unwritable.
_CHANGES = (AttributeError, ImportError, IndexError, TypeError)
#: The warnings that this process has given. Without this, every function would repeat them.
_warned: set[str] = set()


def _warn_once(message: str, cause: Exception) -> None:
    """Print `message` with its `cause`, unless this process has already given that message."""
    if message not in _warned:
        _warned.add(message)
        warn(f"{message} ({type(cause).__name__}: {cause})")


def _lose_cache(cause: Exception) -> None:
    """Warn, once, that this version of numba cannot use our cache."""
    _warn_once(
        f"numba {numba.__version__} does not work with our cache of compiled code, so each run "
        "compiles afresh. Upgrade hopper-mpi, or install an older numba.",
        cause,
    )


@functools.cache
def _folder() -> Path:
    """Return the cache's folder for this CPU and these versions of numba and NumPy."""
    chosen = [os.environ.get(f"NUMBA_CPU_{name}") for name in ("NAME", "FEATURES")]
    cpu = (llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), chosen)
    digest = hashlib.sha256(repr((numba.__version__, np.__version__, cpu)).encode())
    base = os.environ.get("NUMBA_CACHE_DIR") or cache_folder()
    return Path(base) / f"kernels-{digest.hexdigest()[:16]}"


class _Locator:
    """Tell numba where a function's cached code is, and what makes it stale.

    The methods are those that numba requires. Its own locators skip a folder that they cannot write
    in, even if the code is there to be read.
    """

    def __init__(self, function: Any, source: str) -> None:
        """Record the first line of the Python `function`, and the stamp of its file, `source`."""
        self._line = function.__code__.co_firstlineno
        self._py_file = source
        self._stamp = stamp(Path(source))

    @classmethod
    def from_function(cls, function: Any, source: str) -> "_Locator":
        """Return the locator for `function`, which is defined in the file `source`."""
        return cls(function, source)

    def get_cache_path(self) -> str:
        """Return the cache's folder for the function, which is named after its source's folder."""
        return str(_folder() / Path(self._py_file).parent.name)

    def ensure_cache_path(self) -> None:
        """Create the function's cache folder. numba calls this before it saves code."""
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        """Return the stamp. numba discards cached code that was saved with another one."""
        return self._stamp

    def get_disambiguator(self) -> str:
        """Return the part of an entry's name that identifies the function and its sources."""
        return f"{self._line}-{self._stamp[:16]}"


@functools.cache
def _cache_class() -> type:
    """Return a subclass of numba's cache that uses `_Locator`, and treats any failure as a miss.

    It is defined in a function so that the caller can catch a failure to import numba's internals.
    """
    from numba.core.caching import CompileResultCacheImpl, FunctionCache
    from numba.core.runtime import rtsys

    class Files(CompileResultCacheImpl):
        _locator_classes = (_Locator,)

    class TolerantCache(FunctionCache):
        _impl_class = Files

        def load_overload(self, *arguments: Any, **options: Any) -> Any:
            """Return the cached code for `arguments`, (signature, target context), or None."""
            try:
                # numba would first import all that it can compile, which takes half a second.
                if "_nrt" not in _options():
                    rtsys.initialize(arguments[1])
                found = self._load_overload(*arguments, **options)
                # numba numbers a function's signatures by arrival, and writes its index and data
                # apart. So after a race, the index may point at the code of another signature.
                return found if found and found.signature.args == tuple(arguments[0]) else None
            except _CHANGES as error:
                _lose_cache(error)
            except OSError:
                pass  # a cache that cannot be read is a cold one
            except Exception as error:  # unpickling a damaged file can raise anything
                _warn_once("Some cached code is damaged, and is compiled again.", error)
                with contextlib.suppress(OSError):
                    self.flush()
            return None

        def save_overload(self, *arguments: Any, **options: Any) -> None:
            """Save one signature's compiled code as numba does, but never raise an error."""
            try:
                super().save_overload(*arguments, **options)
            except OSError:
                pass  # the cache may be read-only
            except Exception as error:
                _warn_once("Some compiled code could not be cached.", error)

    return TolerantCache


@functools.cache
def _options() -> dict[str, Any]:
    """Return the options for `numba.njit`.

    Where numba still has the switches, they leave out what we never use: reference counting, and a
    wrapper for C.
    """
    wanted = {"_nrt": False, "no_cfunc_wrapper": True}
    options: dict[str, Any] = {"error_model": "numpy"}
    with contextlib.suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        options |= {name: on for name, on in wanted.items() if hasattr(CPUTargetOptions, name)}
    return options


def compiled(*, fastmath: bool = False) -> Callable[[Any], Any]:
    """Return a decorator that compiles a function on first use, and caches the code on disk.

    The function has no reference counting, so it cannot allocate arrays: callers pass outputs and
    scratch. `fastmath` lets LLVM reorder floating-point operations.
    """

    def decorate(function: Any) -> Any:
        """Return numba's dispatcher for `function`, with our cache unless a source was edited."""
        # Calls that pass a tuple of arrays can cost more than a spin flip, hence `forceinline`.
        # Heartbeats are threads, which must go on through a long call, hence `nogil`.
        dispatcher = numba.njit(fastmath=fastmath, forceinline=True, nogil=True, **_options())(
            function
        )
        try:
            if not hasattr(dispatcher._cache, "load_overload"):
                raise AttributeError("the cache has no load_overload")
            if not was_edited(Path(function.__code__.co_filename)):
                dispatcher._cache = _cache_class()(function)
        except Exception as error:
            _lose_cache(error)
        return dispatcher

    return decorate


@contextlib.contextmanager
def warming() -> Iterator[bool]:
    """Yield whether the cache still has to be filled for these sources, which the caller then does.

    If the block succeeds, a marker file records that the cache is full. A run uses this to decide
    whether its MPI ranks should first divide the compiling among them.
    """
    stamps = sorted(stamp(p) for p in PACKAGE.rglob("*.py") if b"\n@compiled(" in p.read_bytes())
    digest = hashlib.sha256(repr((sys.version, stamps)).encode()).hexdigest()[:16]
    marker = _folder() / f"warm-{digest}"
    yield not os.path.exists(marker)  # noqa: PTH110 (Path.exists raises in a forbidden folder)
    with contextlib.suppress(OSError):
        marker.touch()


#: The decorator for a function that compiled code calls. It is compiled apart from its callers, and
#: LLVM inlines it. Called from Python, it runs as plain Python.
helper = register_jitable(forceinline=True, fastmath=False, **_options())
#: The decorator for a tiny function, whose text numba copies into each caller. It then has that
#: caller's `fastmath`, and may return a slice. Copying a long one makes compiling several times
#: slower.
inlined = numba.njit(inline="always", **_options())
