import math

import numpy as np
import pytest
from launching import SETUPS, searched
from oracles import KERNELS, mixed_weights, random_lawns

from hopper_mpi import build_grid, score

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")

MIX = {0.0: 0.2, 0.7: 0.9, math.pi / 2: 0.3, 2.0: -0.4, math.pi: -0.15}


def plain(points, lawns, terms, kernel="cosine"):
    landing = lawns[0] if len(lawns) == 1 else 1 - lawns[1]
    return lawns[0] @ mixed_weights(points, terms, kernel) @ landing


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("setup", SETUPS)
def test_every_kernel_is_the_plain_sum(setup, kernel):
    grid = build_grid("healpix:10")
    lawns = random_lawns(grid.points, setup, np.random.default_rng(0))
    for terms in ({math.pi / 3: 1}, MIX):
        assert score(grid, lawns, terms, kernel=kernel) == pytest.approx(
            plain(grid.points, lawns, terms, kernel), abs=1e-10
        )


@pytest.mark.parametrize("kernel", list(KERNELS)[1:])
def test_a_search_stores_the_exact_probability_of_its_kernel(kernel):
    result = searched("0.29pi", grid="healpix:12", effort="quick", kernel=kernel)
    assert result.kernel == kernel
    assert result.grid_probability == pytest.approx(
        plain(result.grid.points, result.lawns, {result.theta: 1}, kernel), abs=1e-10
    )
    assert (
        result.grid_probability
        > score(result.grid, result.grid.points @ [0.1, 0.2, 1] > 0, result.theta, kernel=kernel)
        + 3e-3
    )
