import h5py
import numpy as np
import pytest

from hopper_mpi.store import workspace
from hopper_mpi.store.workspace import DamagedError, pack, unpack


def test_an_archive_is_whole_or_known_to_be_damaged():
    content = pack({"a": [1, 2.5, None], "b": np.arange(40)})
    for index in range(len(content)):
        damaged = bytearray(content)
        damaged[index] ^= 0x10
        try:
            data = unpack(bytes(damaged))
        except DamagedError:
            continue
        assert data["a"] == [1, 2.5, None]
        assert data["b"].tolist() == list(range(40))


def test_an_archive_from_a_later_release_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(workspace, "VERSION", workspace.VERSION + 1)
        content = pack({})
    with pytest.raises(DamagedError, match="later release"):
        unpack(content)


def test_an_array_that_seems_to_end_early_is_damaged():
    """NumPy would stop reading before the checksum."""
    with pytest.raises(DamagedError, match="checksum"):
        unpack(pack(np.arange(90_000)).replace(b"(90000,)", b"(10000,)"))


@pytest.mark.filterwarnings("error")
def test_words_that_hdf5_has_read_are_saved_without_a_warning():
    words = np.array([b"cogwheel", b"caps"], h5py.string_dtype("ascii", 8))
    assert unpack(pack({"words": words}))["words"].tolist() == [b"cogwheel", b"caps"]
