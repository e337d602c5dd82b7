"""Errors and warnings, and how they reach the user: as a message, and not a traceback.

Every layer raises `InputError` for a user's mistake. The command line, and each MPI process (or
rank) of a run, ends by passing any exception to `explain`.
"""

import difflib
import errno
import os
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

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

    def __init__(self, message: str, is_echo: bool = False) -> None:
        """Keep the `message`. With `is_echo`, `explain` does not print it on this rank."""
        super().__init__(message)
        #: Whether another rank will print it.
        self.is_echo = is_echo


class StorageError(OSError):
    """A write failed. Whatever was stored before it is intact."""


def warn(message: str) -> None:
    """Print a warning on standard error."""
    print(f"warning: {printable(message)}", file=sys.stderr, flush=True)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice nearest to `word`, or all if none is near.

    It ends the message for a name that a user has misspelt.
    """
    choices = list(choices)
    near = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.5)
    return f"Did you mean {near[0]!r}?" if near else f"Choose from: {', '.join(choices)}."


def check_platform() -> None:
    """Raise InputError on Windows, where a job cannot be run.

    A job, or campaign, is a batch of searches. Commands call this before they begin one.
    """
    if sys.platform == "win32":
        raise InputError(
            "Campaigns need POSIX signals, which Windows lacks. "
            "Install hopper-mpi inside WSL, the Windows Subsystem for Linux."
        )


def silence(stream: TextIO) -> None:
    """Redirect a broken stream to the null device, so that flushing it at exit cannot fail."""
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def exit_status(error: BaseException) -> int:
    """Return 2 for bad input, and 1 for any other failure."""
    return 2 if isinstance(error, InputError) else 1


def explain(error: BaseException, where: str = "") -> int:
    """Print what went wrong, and return the exit status. Only a bug gets a traceback.

    `where` follows the word "error" in the message, to say which rank failed.
    """
    if isinstance(error, BrokenPipeError):  # as in `analyze FILE | head`
        silence(sys.stdout)
        return 1
    if isinstance(error, OSError) and error.errno == errno.ENOSPC and not error.filename:
        silence(sys.stdout)
        message = "There is no space left for the output. Free some, or send it elsewhere."
    elif isinstance(error, InputError | StorageError):
        message = "" if isinstance(error, SharedError) and error.is_echo else str(error)
    elif isinstance(error, OSError) and error.filename:
        message = f"{error.filename}: {error.strerror}. Check the path, permissions and free space."
    elif isinstance(error, MemoryError):
        message = "Out of memory. Use a smaller grid, or fewer ranks on each node."
    elif isinstance(error, KeyboardInterrupt):
        message = "Interrupted."
    else:
        traceback.print_exception(error)
        message = f"{type(error).__name__}: {error}"
    if message:
        print(f"error{where}: {printable(message)}", file=sys.stderr, flush=True)
    return exit_status(error)
