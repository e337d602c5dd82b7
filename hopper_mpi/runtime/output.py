"""Output that may go away, as when a pipe closes or a log's disk fills."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO, cast


class _Forgiving:
    """After a write has failed, the stream leads nowhere."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _abandon(self) -> None:
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, self._stream.fileno())
        os.close(nowhere)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except OSError:
            self._abandon()
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError:
            self._abandon()


@contextlib.contextmanager
def forgiving_lost_output() -> Iterator[None]:
    """A campaign is worth more than its display."""
    with Path(os.devnull).open("w") as nowhere:
        out, err = (
            cast(TextIO, _Forgiving(stream or nowhere)) for stream in (sys.stdout, sys.stderr)
        )
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            yield
