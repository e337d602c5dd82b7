"""What the master must keep doing while its own rank works or waits: serving the other ranks."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_callback = ContextVar[Callable[[], None] | None]("chore", default=None)


def poll() -> None:
    """Do the chore, if there is one. Call it in any loop whose turns take milliseconds."""
    if callback := _callback.get():
        callback()


@contextlib.contextmanager
def polling_with(callback: Callable[[], None] | None) -> Iterator[None]:
    """`poll` calls the chore meanwhile, in this thread."""
    token = _callback.set(callback)
    try:
        yield
    finally:
        _callback.reset(token)
