"""What a command changes in its process, and gives back when it ends."""

import codecs
import contextlib
import io
import os
import sys
import unicodedata
import warnings
from collections.abc import Iterator

from hopper_mpi.support.errors import warn
from hopper_mpi.support.threads import THREAD_VARIABLES, wanted_threads

_SPELLINGS = {
    "≤": "<=",
    "≈": "~",
    "±": "+/-",
    "−": "-",
    "°": " deg",
    "²": "^2",
    "·": "*",
    "…": "...",
}
_SPELLINGS |= {"√": "sqrt", "ℓ": "l", "×": "x"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """For a terminal that cannot show θ or π."""
    assert isinstance(error, UnicodeEncodeError)
    char = error.object[error.start]
    name = unicodedata.name(char, "")
    greek = name.split()[-1].lower() if name.startswith("GREEK") else None
    return _SPELLINGS.get(char) or greek or ascii(char)[1:-1], error.start + 1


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
def _spelling_out(stream: object) -> Iterator[None]:
    if not isinstance(stream, io.TextIOWrapper):
        yield
        return
    codecs.register_error("hopper_mpi.spell_out", _spell_out)
    errors, line_buffering = stream.errors, stream.line_buffering
    stream.reconfigure(errors="hopper_mpi.spell_out", line_buffering=True)
    try:
        yield
    finally:
        with contextlib.suppress(OSError, ValueError):
            stream.reconfigure(errors=errors, line_buffering=line_buffering)


@contextlib.contextmanager
def as_a_command() -> Iterator[None]:
    with _environment(), _spelling_out(sys.stdout), _spelling_out(sys.stderr):  # noqa: SIM117
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            yield
