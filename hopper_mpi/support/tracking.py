"""Show progress through a list, on standard error, for analyses and studies.

A terminal gets a bar, and a log gets an occasional line.
"""

import sys
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")
#: The least time between two lines in a log, so that a quick loop prints none.
_SECONDS_BETWEEN_LINES = 5


def track(items: Sequence[T], label: str) -> Iterator[T]:
    """Yield each item, and show under `label` how many are done."""
    if sys.stderr.isatty():
        from rich import progress
        from rich.console import Console

        yield from progress.track(items, label, console=Console(stderr=True), transient=True)
        return
    last_printed = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - last_printed > _SECONDS_BETWEEN_LINES:
            print(f"{label}: {done} of {len(items)}", file=sys.stderr, flush=True)
            last_printed = time.monotonic()
        yield item
