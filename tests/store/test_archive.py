import numpy as np

from hopper_mpi.store.archive import DamagedError, pack, unpack


def test_an_archive_is_whole_or_known_to_be_damaged():
    content = pack({"a": [1, 2.5, None], "b": np.arange(40)})
    for index in range(len(content)):
        damaged = bytearray(content)
        damaged[index] ^= 0x10
        try:
            data = unpack(bytes(damaged))
        except DamagedError:
            continue
        assert (data["a"], data["b"].tolist()) == ([1, 2.5, None], list(range(40)))
