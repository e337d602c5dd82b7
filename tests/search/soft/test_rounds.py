"""Soft lawns find known shapes, with no formula to start from."""

import math

import numpy as np
import pytest
from known import known_row
from launching import searched

from hopper_mpi import analyze, build_grid
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.probability import probability
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup, to_lawns
from hopper_mpi.search.pipeline import Search
from hopper_mpi.search.regimes import recipe_for
from hopper_mpi.search.settings import make_settings
from hopper_mpi.store.archive import pack, unpack
from hopper_mpi.support.team import Team


@pytest.mark.parametrize(("setup", "angle"), [("non_antipodal", 0.5), ("antipodal", 0.47)])
def test_soft_lawns_find_the_best_known_shape(setup, angle):
    row = known_row(setup, angle)
    found = searched(f"{angle}pi", setup, row["grid"], effort="quick")
    assert "-fold" in found.details["winning_start"]
    assert found.probability > float(row["grid_probability"]) - 1e-4


def test_soft_lawns_find_seven_cogs_from_noise_alone():
    found = searched("0.29pi", effort="quick", structured_starts=False)
    assert (analyze(found).cogs, found.details["winning_start"][:6]) == (7, "1-fold")


@pytest.mark.parametrize("setup", [Setup.ANTIPODAL, Setup.TWO_LAWN])
def test_a_fine_labyrinths_runner_up_is_the_better_with_less_smoothing(setup):
    grid, fine, jump = build_grid("healpix:26"), build_grid("healpix:80"), Jump.at(0.488 * math.pi)
    recipe = recipe_for(Problem(setup, jump), grid.size, make_settings("quick", sweeps=4))
    search, soft = Search(recipe, grid, 3, Team()), recipe.soft
    found, state = search.run(), unpack(pack(search.snapshot()))
    own, rival = (
        soft.annealer.sampler(lawn["shape"])
        for lawn in (soft.winners(state["bred"], 1, 0)[0][1], soft.sharp_winners(state["bred"])[0])
    )
    before, after = (
        probability(fine, to_lawns(np.sign(heights(fine.points))), jump) for heights in (own, rival)
    )
    assert after > before + 5e-4
    stored = np.unpackbits(found.runners_up[0], axis=1, count=grid.size)
    assert (stored == to_lawns(np.sign(rival(grid.points)))).mean() > 0.999

    del state["bred"]["sharp"]["hopping"]
    resumed = Search(recipe, grid, 3, Team())
    resumed.restore(state)
    assert np.array_equal(resumed.run().runners_up, found.runners_up)
