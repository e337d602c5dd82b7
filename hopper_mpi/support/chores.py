"""What the master must keep doing while its own rank works or waits: serving the other ranks."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_chore = ContextVar[Callable[[], None] | None]("chore", default=None)


def attend() -> None:
    """Do the chore, if there is one. Call it in any loop whose turns take milliseconds."""
    if chore := _chore.get():
        chore()


@contextlib.contextmanager
def attending(chore: Callable[[], None] | None) -> Iterator[None]:
    """`attend` calls the chore meanwhile, in this thread."""
    token = _chore.set(chore)
    try:
        yield
    finally:
        _chore.reset(token)
