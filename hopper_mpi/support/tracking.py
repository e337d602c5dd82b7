"""Progress through a list, on standard error: a bar on a terminal, and a few lines in a log."""

import sys
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")
_SECONDS_BETWEEN_LINES = 5


def track(items: Sequence[T], label: str) -> Iterator[T]:
    if sys.stderr.isatty():
        from rich import progress
        from rich.console import Console

        yield from progress.track(items, label, console=Console(stderr=True), transient=True)
        return
    spoke = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - spoke > _SECONDS_BETWEEN_LINES:
            print(f"{label}: {done} of {len(items)}", file=sys.stderr, flush=True)
            spoke = time.monotonic()
        yield item
