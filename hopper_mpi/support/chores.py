"""Lets a rank do small chores in the middle of a task. The master serves the other teams so.

A task's pauses are too far apart for that: each of the others would wait for the next one.
"""

import contextlib
import contextvars
from collections.abc import Callable, Iterator

_chore: contextvars.ContextVar[Callable[[], None] | None] = contextvars.ContextVar(
    "chore", default=None
)


def attend() -> None:
    """For any loop whose turns take milliseconds. It never raises, and changes no result."""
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
