"""The compiled sweeps agree with plain sums and exact distributions."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
from launching import calling
from oracles import (
    mixed_weights,
    plain_probability,
    random_lawns,
)
from programs import scripts

from hopper_mpi import build_grid
from hopper_mpi.grids.folding import fold, wheel
from hopper_mpi.model.jump import to_jump
from hopper_mpi.model.lawns import check_lawns, to_colours
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.shapes import bands
from hopper_mpi.search.sweeps.cost import Cost
from hopper_mpi.search.sweeps.interaction import Interaction
from hopper_mpi.search.sweeps.system import SpinSystem


def system_of(setup, theta, folding):
    cost = Cost(Problem(setup, to_jump(theta)), folding.grid.size, len(folding.sites))
    return SpinSystem(cost, folding)


def replica_of(system, lawns):
    return system.replica(system.from_colours(to_colours(lawns)[:, system.folding.sites[0]]))


def check_against_plain_sums(setup, folding, theta):
    system, grid = system_of(setup, theta, folding), folding.grid
    heights = np.random.default_rng(0).normal(size=(setup.layers, system.count))
    replica, errors, found = system.replica(system.from_heights(heights)), [], []
    matrix = mixed_weights(grid.points, dict(to_jump(theta).terms))
    for temperature in (2.0, 0.3, 0.1, 0.01):
        system.sweep(replica, np.full(5, temperature), 7)
        lawns = system.lawns_on(grid, system.pack(replica))
        check_lawns(system.cost.problem, grid, lawns)
        found.append(lawns[0] @ matrix @ (1 - lawns[1] if len(lawns) == 2 else lawns[0]))
        errors.append(system.probability(system.score(replica)) - found[-1])
    assert found[-1] > found[0] + 0.05
    assert np.ptp(errors) < 1e-5
    fresh = system_of(setup, theta, folding).replica(system.pack(replica))
    assert np.array_equal(fresh.fields[:, : system.count], replica.fields[:, : system.count])


@pytest.mark.parametrize("theta", [0.7, 1.35, 2.7, "0.7@0.7rad - 0.3@2rad - 0.1@pi"])
@pytest.mark.parametrize("setup", Setup)
def test_the_kernel_agrees_with_a_plain_sum(setup, theta):
    folding = fold(build_grid("healpix:10"), setup.is_antipodal)
    check_against_plain_sums(setup, folding, theta)


@pytest.mark.parametrize("setup", Setup)
def test_sweeps_agree_with_a_plain_sum_on_a_grid_too_coarse_for_a_polynomial(setup):
    grid = build_grid("healpix:2")
    assert Interaction(to_jump(1.35), grid.size).profiles() is None
    check_against_plain_sums(setup, fold(grid, setup.is_antipodal), 1.35)


@pytest.mark.parametrize("order", [5, 15])
@pytest.mark.parametrize("setup", Setup)
def test_sweeps_agree_with_a_plain_sum_for_a_symmetric_lawn(setup, order):
    check_against_plain_sums(setup, wheel(1200, order, setup.is_antipodal), 1.1)


@pytest.mark.slow
def test_sweeps_agree_with_a_plain_sum_on_a_cpu_without_vector_extensions():
    line = calling(scripts.check_sweeps_against_plain_sums)
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    env = os.environ | generic | {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(line, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("setup", Setup)
def test_descent_ends_where_no_move_helps(setup):
    grid, theta = build_grid("tdesign:94"), 1.1
    system = system_of(setup, theta, fold(grid, setup.is_antipodal))
    replica = replica_of(system, random_lawns(grid.points, setup, np.random.default_rng(5)))
    system.descend(replica, 1)
    lawns = system.lawns_on(grid, system.pack(replica))
    reached = plain_probability(grid.points, lawns, theta)
    for layer, site in np.argwhere(lawns):
        partners = [grid.antipodes[site]] if setup.is_antipodal else np.flatnonzero(1 - lawns[0])
        for partner in partners:
            moved = lawns.copy()
            moved[layer, [site, partner]] = 0, 1
            assert plain_probability(grid.points, moved, theta) < reached + 1e-6


def test_momentum_grows_waves_on_stripes_sooner_and_keeps_fields_exact():
    folding = fold(build_grid("healpix:100"), True)
    system, other = (system_of(Setup.ANTIPODAL, 0.85 * math.pi, folding) for _ in range(2))
    straight = system.from_heights(bands(folding.points, count=8)[None])
    cooled, settled = system.replica(straight), system.replica(straight)
    system.cool(cooled, 0.01, 3 * system.cost.typical_sweep, 1)
    system.settle(settled, 0.01, 3 * system.cost.typical_sweep, 1)
    assert (
        system.probability(system.score(settled)) > system.probability(system.score(cooled)) + 5e-5
    )
    fresh = other.replica(system.pack(settled))
    assert np.array_equal(fresh.fields[:, : system.count], settled.fields[:, : system.count])
