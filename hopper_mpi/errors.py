"""Errors that reach the user as a message rather than a traceback."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input or launch. The message names the cause and the fix."""


class StorageError(OSError):
    """A write failed. Whatever was stored before it is intact."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or all of them if none is near."""
    choices = list(choices)
    near = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.5)
    return f"Did you mean {near[0]!r}?" if near else f"Choose from: {', '.join(choices)}."
