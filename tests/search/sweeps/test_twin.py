"""The fields that compiled flips keep up to date agree with their plain twin."""

import numpy as np
import pytest
from twins import spin_fields

from hopper_mpi import build_grid
from hopper_mpi.grids.folding import fold, wheel
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.search.sweeps.cost import Cost
from hopper_mpi.search.sweeps.rows import PEAK
from hopper_mpi.search.sweeps.system import SpinSystem

#: Each has a grid, or the order of a symmetric one, and the jump's angles with their weights.
CASES = {
    "one angle": ("healpix:8", {0.9: 1.0}),
    "a mix with both ends": ("healpix:8", {0.0: 0.2, 0.7: 0.7, 2.0: -0.4, np.pi: -0.1}),
    "a coarse grid's dense rows": ("healpix:2", {1.35: 1.0}),
    "a symmetry": (5, {1.1: 0.6, 2.4: 0.4}),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("setup", "area"), [*((setup, 0.5) for setup in Setup), (Setup.NON_ANTIPODAL, 0.25)]
)
def test_fields_after_flips_are_those_of_the_twin(setup, area, case):
    grid, terms = CASES[case]
    if isinstance(grid, int):
        folding = wheel(800, grid, setup.is_antipodal)
    else:
        folding = fold(build_grid(grid), setup.is_antipodal)
    problem = Problem(setup, Jump.mixing(terms.items()), area=area)
    system = SpinSystem(Cost(problem, folding.grid.size, len(folding.sites)), folding)
    heights = np.random.default_rng(0).normal(size=(setup.layers, system.count))
    replica = system.replica(system.from_heights(heights))
    flips, _ = system.sweep(replica, np.full(3, 0.1), key=7)
    assert flips > 0

    colours = folding.unfold(replica.spins[:, : system.count])
    expected = spin_fields(folding.grid.points, terms, colours, folding.sites, system.conserves)
    errors = replica.fields[:, : system.count] - expected * 2 * PEAK / system.interaction.unit
    # The largest coupling is PEAK. Each is fitted by a polynomial, and rounded to an integer.
    assert np.abs(errors).max() < PEAK / 100
