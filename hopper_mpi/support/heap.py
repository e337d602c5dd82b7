"""Handing freed memory back to the system."""

import contextlib
import ctypes


def trim() -> None:
    """glibc keeps freed arrays' pages for reuse, some 70 MB in a campaign. Elsewhere, a no-op."""
    with contextlib.suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
