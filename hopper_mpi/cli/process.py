"""What a command changes in its process, and gives back when it ends."""

import atexit
import contextlib
import gc
import io
import os
import sys
import warnings
from collections.abc import Iterator

from hopper_mpi.support.errors import warn
from hopper_mpi.support.threads import THREAD_VARIABLES, wanted_threads


@contextlib.contextmanager
def _environment() -> Iterator[None]:
    """Libraries read these once, as they load. So a notebook, which goes on, gets none of them."""
    wanted = {name: os.environ.get(name) or str(wanted_threads()) for name in THREAD_VARIABLES}
    wanted["MPLBACKEND"] = "agg"  # figures go to files, whatever the shell has set
    before = {} if "IPython" in sys.modules else {name: os.environ.get(name) for name in wanted}
    os.environ.update({name: wanted[name] for name in before})
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name, None)
            os.environ.update({} if value is None else {name: value})


@contextlib.contextmanager
def _escaping(stream: object) -> Iterator[None]:
    """A terminal that cannot show θ gets an escape. A log gets each line as it comes."""
    if not isinstance(stream, io.TextIOWrapper):
        yield
        return
    errors, line_buffering = stream.errors, stream.line_buffering
    stream.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        yield
    finally:
        with contextlib.suppress(OSError, ValueError):
            stream.reconfigure(errors=errors, line_buffering=line_buffering)


@contextlib.contextmanager
def as_a_command() -> Iterator[None]:
    atexit.register(gc.freeze)  # or the last search for cycles in numba takes a quarter of a second
    with _environment(), _escaping(sys.stdout), _escaping(sys.stderr), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        yield
