"""Errors and warnings that reach the user as a message rather than a traceback."""

import difflib
import sys
from collections.abc import Iterable

from hopper_mpi.support.tables import printable


class InputError(ValueError):
    """Bad input or launch. The message names the cause and the fix.

    >>> import hopper_mpi as hop
    >>> try:
    ...     hop.build_grid("healpix:0")
    ... except hop.InputError:
    ...     print("refused")
    refused
    """


class SharedError(InputError):
    """Bad input that every rank knows of, so that they can all exit without an abort."""

    #: Whether another rank will print it.
    is_echo = False


class StorageError(OSError):
    """A write failed. Whatever was stored before it is intact."""


def warn(message: str) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr, flush=True)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or all of them if none is near."""
    choices = list(choices)
    near = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.5)
    return f"Did you mean {near[0]!r}?" if near else f"Choose from: {', '.join(choices)}."


def check_platform() -> None:
    if sys.platform == "win32":
        raise InputError(
            "Campaigns need POSIX signals, which Windows lacks. "
            "Install hopper-mpi inside WSL, the Windows Subsystem for Linux."
        )
