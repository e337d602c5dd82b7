import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from launching import searched

from hopper_mpi import sharpen
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.regimes import recipe_for
from hopper_mpi.search.settings import make_settings
from hopper_mpi.search.soft.populations import symmetries_of
from hopper_mpi.store.archive import pack, unpack
from hopper_mpi.support.team import Team


def test_a_fine_search_resumes_from_any_wave_with_the_same_shapes():
    problem = Problem(Setup.ANTIPODAL, Jump.at(0.478 * math.pi))
    soft = recipe_for(problem, 52978, make_settings("normal")).soft
    soft = replace(soft, work=3e8, sharp=None, symmetries=symmetries_of("3m 1M 5"))

    def finished(state):
        saved = [pack(state) for _ in soft.run(Team(), state, 1)]
        return saved, soft.winners(state, 99, math.inf)

    saved, expected = finished({})
    assert any("sown" in name for name, _ in expected)
    assert any("freeing" in name for name, _ in expected)
    for checkpoint in saved[:: len(saved) // 6]:
        _, found = finished(unpack(checkpoint))
        for (name, lawn), (own_name, own) in zip(found, expected, strict=True):
            assert name == own_name
            assert np.array_equal(lawn["shape"], own["shape"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_cold_hops_find_a_variant_that_warm_ones_melt(seed):
    """Its near twin, which warm anneals end in, has a P of 0.62201."""
    assert searched("0.73pi", "non_antipodal", seed=seed).grid_probability > 0.62205


@pytest.mark.slow
def test_freeing_middling_shapes_finds_the_best_beside_a_change_of_shape():
    """Bands, and the best shapes that keep a symmetry, reach 0.60786.

    About one seed in 18 misses, and which depends on the CPU. So three of five must succeed.
    """
    found = (searched("0.4496pi", "two_lawn", seed=seed).grid_probability for seed in range(1, 6))
    assert len(list(itertools.islice((p for p in found if p > 0.60798), 3))) == 3


@pytest.mark.slow
def test_hops_under_sharp_jumps_find_two_lawns_that_the_grid_ranks_low():
    """The grid's best shape has a sharp P of 0.56901."""
    assert sharpen(searched("0.48pi", "two_lawn", seed=1)).sharp_probability > 0.5691
