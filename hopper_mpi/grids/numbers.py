"""Unpack gzip, and read .npy and .npz, for users' files of points and of lawns.

A damaged or oversized file raises InputError, with a message that names it. Points are sites on the
sphere, and a lawn says which of them the grasshopper must land on.
"""

import gzip
import io
import zipfile
import zlib
from pathlib import Path

import numpy as np

from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import read_bytes

#: The most bytes in a file, before or after unpacking: 2 GB. It is held in memory whole.
MAX_BYTES = 2048 << 20


def read_unpacked(path: Path, what: str) -> bytes:
    """Return a file's bytes, unpacked if it is gzip. `what` names the kind of file in messages."""
    data = read_bytes(path, MAX_BYTES, what)
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            # Seeking holds nothing in memory. The size that ends a gzip file is only modulo 4 GB.
            stated = int.from_bytes(data[-4:], "little")
            if stated > MAX_BYTES or file.seek(MAX_BYTES + 1) > MAX_BYTES:
                raise InputError(
                    f"{path} unpacks to over the limit of {MAX_BYTES >> 20} MB. "
                    "Is it the right file?"
                )
            file.seek(0)
            return file.read()
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is not a whole gzip file ({error}). Save it again.") from None


def read_arrays(data: bytes, path: Path) -> dict[str, np.ndarray] | None:
    """Return the real arrays in the bytes of a .npy or .npz file, or None if it is neither.

    They are keyed by name, which is "" for a .npy. `path` is only for messages.
    """
    if not data.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        return None
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).filelist if data.startswith(b"PK") else []
        if sum(member.file_size for member in members) > MAX_BYTES:
            raise ValueError(f"it unpacks to over the limit of {MAX_BYTES >> 20} MB")
        if not all(member.filename.endswith(".npy") for member in members):
            raise ValueError("it is another kind of archive; save a spreadsheet as CSV")
        loaded = np.load(io.BytesIO(data), allow_pickle=False)
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
        if odd := [values.dtype for values in arrays.values() if values.dtype.kind not in "fiub"]:
            raise ValueError(f"it holds {odd[0]} values, not real numbers")
    except Exception as error:  # numpy and zipfile fail in many ways on a damaged header
        raise InputError(
            f"{path} is not a readable .npy or .npz file ({error}). Save it again."
        ) from error
    return arrays
