from collections import Counter

import numpy as np
import pytest

from hopper_mpi.search.soft.basins import Basin, Basins
from hopper_mpi.search.soft.populations import Symmetry
from hopper_mpi.store.archive import pack, unpack


def basin(family, name, gain, seed, folds=1):
    rng = np.random.default_rng(seed)
    shape = (rng.normal(size=(2, 9, 2, 9)) * (rng.random((2, 9, 2, 9)) < 0.3)).astype(np.float32)
    return Basin.of(family, name, Symmetry(folds), {"shape": shape, "gain": gain}), shape


def names(shapes):
    return [one.name for one in shapes]


def test_shapes_come_back_whole_from_a_checkpoint():
    made, basins = [basin("a", str(n), -n, n) for n in range(5)], Basins()
    basins.add([one for one, _ in reversed(made)])
    basins.turns(1).take(7)
    again = Basins(unpack(pack(basins.snapshot())))
    for found, (_, shape) in zip(again.shapes, made, strict=True):
        assert np.array_equal(found.lawn["shape"], shape)
    assert names(again.turns(1).take(9)) == names(basins.turns(1).take(9))


def test_a_shape_found_again_keeps_its_better_form_and_its_visits():
    basins = Basins()
    basins.add([basin("a", "first", 2, 0)[0]])
    basins.turns(1).take(50)
    basins.add([basin("b", *one)[0] for one in [("worse", 1, 0), ("better", 3, 0), ("new", 0, 1)]])
    assert names(basins.shapes) == ["better", "new"]
    assert names(basins.turns(1).take(3)) == ["new"] * 3


def test_a_family_with_many_variants_cannot_crowd_out_another():
    basins = Basins()
    basins.add([basin("many", str(n), 100 - n, n)[0] for n in range(40)])
    basins.add([basin("lone", "lone", 0, 99)[0]])
    assert len(basins.shapes) < 20
    turns = Counter(names(basins.turns(1).take(2000)))
    assert turns["lone"] / turns["0"] == pytest.approx(2 / 3, abs=0.01)


def test_parents_that_hop_together_share_a_symmetry():
    basins = Basins()
    basins.add([basin(str(n), str(n), -n, n, folds=1 + 2 * (n % 2))[0] for n in range(6)])
    turns = basins.turns(0.5)
    kinds = [{one.symmetry.folds for one in turns.take(4)} for _ in range(2)]
    assert kinds == [{1}, {3}]
