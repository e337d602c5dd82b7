import h5py
import numpy as np
import pytest

from hopper_mpi.store.storable import check_tree
from hopper_mpi.store.trees import MAX_DATASET_BYTES, read_tree

VALUES = {
    "largest": np.uint64(2**64 - 1),
    "negative": np.int8(-3),
    "single": np.float32(0.1),
    "big_endian": np.arange(6, dtype=">f8").reshape(2, 3),
    "one_in_a_list": np.array([7], ">i2"),
    "no_rows": np.zeros((0, 3)),
    "flags": np.array([True, False]),
    "complex": 1 + 2j,
    "text": "θ = π/5",
    "fixed_text": np.bytes_(b"healpix:4"),
    "words": np.array([b"a", b"bc"]),
    "record": np.array([(1, 2.5)] * 2, "i4,f8"),
    "nothing": h5py.Empty("f8"),
}


@pytest.mark.parametrize("name", VALUES)
def test_every_type_reads_as_a_value_that_can_be_stored_again(name, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs["attribute"] = file["inner/dataset"] = VALUES[name]
    with h5py.File(tmp_path / "a.h5") as file:
        tree = read_tree(file)
    expected = {"fixed_text": "healpix:4", "words": ["a", "bc"], "nothing": []}
    assert tree["attribute"] == expected.get(name, np.asarray(VALUES[name]).tolist())
    check_tree(tree, "a.h5")


def test_a_huge_dataset_is_refused_unread(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("huge", (2, MAX_DATASET_BYTES), "u1", chunks=(1, 2**20))
        with pytest.raises(ValueError, match="/huge is over the limit"):
            read_tree(file)
