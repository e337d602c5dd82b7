"""Turning an exception into a message and an exit status."""

import errno
import os
import sys
import traceback

from hopper_mpi.support.errors import InputError, SharedError, StorageError
from hopper_mpi.support.tables import printable


def exit_status(error: BaseException) -> int:
    return 2 if isinstance(error, InputError) else 1


def explain(error: BaseException, where: str = "") -> int:
    """Say what went wrong, and return the exit status. Only a bug gets a traceback."""
    if isinstance(error, BrokenPipeError):  # as in `analyze FILE | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    if isinstance(error, OSError) and error.errno == errno.ENOSPC and not error.filename:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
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
