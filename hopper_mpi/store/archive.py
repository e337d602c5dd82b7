"""Nested data as checksummed bytes, for checkpoints and the journal. Nothing is pickled."""

import io
import json
import zipfile
from typing import Any

import numpy as np

VERSION = 1


class DamagedError(ValueError):
    """The bytes are not a whole archive that this release can read."""


def pack(data: Any) -> bytes:
    """A .npz archive: the arrays, and everything else as JSON. Tuples come back as lists."""
    arrays: dict[str, Any] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        name = f"array_{len(arrays)}"
        value = np.asarray(value)
        if value.dtype.hasobject:
            raise TypeError("An archive holds no Python objects.")
        # h5py's note of an encoding cannot be saved, and NumPy would warn of that.
        arrays[name] = value.view(value.dtype.str) if value.dtype.metadata else value
        return {"__array__": name}

    text = json.dumps({"version": VERSION, "data": data}, default=encode)
    buffer = io.BytesIO()
    np.savez(buffer, index=np.frombuffer(text.encode(), np.uint8), **arrays)
    return buffer.getvalue()


def unpack(content: bytes) -> Any:
    try:
        if zipfile.ZipFile(io.BytesIO(content)).testzip():
            raise ValueError("its checksum is wrong")
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:

            def decode(value: dict) -> Any:
                return arrays[value["__array__"]] if "__array__" in value else value

            index = json.loads(arrays["index"].tobytes(), object_hook=decode)
        if index["version"] > VERSION:
            raise ValueError("a later release wrote it")
        return index["data"]
    except Exception as error:  # damage shows itself in many ways
        raise DamagedError(str(error)) from None
