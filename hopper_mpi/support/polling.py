"""A hook by which long computations let the master process serve the other MPI ranks.

The master hands out tasks, but also works on them. So it installs a callback that answers the other
ranks' messages, and long loops in searches and proofs call `poll` to run it.
"""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

#: The callback of this thread, or None where there is nothing to serve.
_callback = ContextVar[Callable[[], None] | None]("polling callback", default=None)


def poll() -> None:
    """Run the callback, if there is one. Call this in any loop whose turns take milliseconds."""
    if callback := _callback.get():
        callback()


@contextlib.contextmanager
def polling_with(callback: Callable[[], None] | None) -> Iterator[None]:
    """Make `poll` call `callback`, or nothing if that is None, inside the block in this thread.

    The master passes None while it is already serving or messaging, so that it is not interrupted.
    """
    token = _callback.set(callback)
    try:
        yield
    finally:
        _callback.reset(token)
