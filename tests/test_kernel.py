"""The compiled sweeps, against plain sums and exact distributions."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
from oracles import (
    every_probability,
    mixed_weights,
    paired_points,
    plain_probability,
    random_lawns,
    weights,
)

from hopper_mpi import Grid, build_grid
from hopper_mpi.grids.folding import fold, wheel
from hopper_mpi.model.jump import to_jump
from hopper_mpi.model.setups import Setup, check_lawns, to_colours
from hopper_mpi.model.shapes import bands
from hopper_mpi.search.kernel.cost import Cost
from hopper_mpi.search.kernel.level import Level
from hopper_mpi.search.tempering.ladder import Ladder, Schedule
from hopper_mpi.search.tempering.pool import candidate_of
from hopper_mpi.team import Team


def level_of(setup, theta, folding, table_bytes=10**9):
    cost = Cost(setup, to_jump(theta), folding.grid.size, len(folding.sites))
    return Level(cost, folding, table_bytes=table_bytes)


def replica_of(level, lawns):
    return level.replica(level.from_colours(to_colours(lawns)[:, level.folding.sites[0]]))


def check_against_plain_sums(setup, folding, theta, table_bytes):
    level, grid = level_of(setup, theta, folding, table_bytes), folding.grid
    heights = np.random.default_rng(0).normal(size=(setup.layers, level.count))
    replica, errors, found = level.replica(level.from_heights(heights)), [], []
    matrix = mixed_weights(grid.points, dict(to_jump(theta).terms))
    for temperature in (2.0, 0.3, 0.1, 0.01):
        level.sweep(replica, np.full(5, temperature), 7)
        lawns = level.lawns_on(grid, level.pack(replica))
        check_lawns(setup, grid, lawns)
        found.append(lawns[0] @ matrix @ (1 - lawns[1] if len(lawns) == 2 else lawns[0]))
        errors.append(level.probability(level.score(replica)) - found[-1])
    assert found[-1] > found[0] + 0.05
    assert np.ptp(errors) < 1e-5
    fresh = level_of(setup, theta, folding, table_bytes).replica(level.pack(replica))
    assert np.array_equal(fresh.fields[:, : level.count], replica.fields[:, : level.count])


@pytest.mark.parametrize("table_bytes", [0, 10**9], ids=["computed", "stored"])
@pytest.mark.parametrize("theta", [0.7, 1.35, 2.7, "0.7@0.7rad - 0.3@2rad - 0.1@pi"])
@pytest.mark.parametrize("setup", Setup)
def test_the_kernel_agrees_with_a_plain_sum(setup, theta, table_bytes):
    folding = fold(build_grid("healpix:10"), setup.is_antipodal)
    check_against_plain_sums(setup, folding, theta, table_bytes)


@pytest.mark.parametrize("order", [5, 15])
@pytest.mark.parametrize("setup", Setup)
def test_so_does_a_symmetric_lawn(setup, order):
    check_against_plain_sums(setup, wheel(1200, order, setup.is_antipodal), 1.1, 10**9)


@pytest.mark.slow
def test_and_on_a_cpu_without_vector_extensions():
    code = """
import test_kernel as t
for setup in t.Setup:
    t.test_the_kernel_agrees_with_a_plain_sum(setup, 2.7, 0)
t.test_the_kernel_agrees_with_a_plain_sum(setup, 0.7, 10**9)"""
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    env = os.environ | generic | {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("setup", Setup)
def test_descent_ends_where_no_move_helps(setup):
    grid, theta = build_grid("tdesign:94"), 1.1
    level = level_of(setup, theta, fold(grid, setup.is_antipodal))
    replica = replica_of(level, random_lawns(grid.points, setup, np.random.default_rng(5)))
    level.descend(replica, 1)
    lawns = level.lawns_on(grid, level.pack(replica))
    reached = plain_probability(grid.points, lawns, theta)
    for layer, site in np.argwhere(lawns):
        partners = [grid.antipodes[site]] if setup.is_antipodal else np.flatnonzero(1 - lawns[0])
        for partner in partners:
            moved = lawns.copy()
            moved[layer, [site, partner]] = 0, 1
            assert plain_probability(grid.points, moved, theta) < reached + 1e-6


def test_momentum_grows_waves_on_stripes_sooner_and_keeps_fields_exact():
    folding = fold(build_grid("healpix:100"), True)
    level, other = (level_of(Setup.ANTIPODAL, 0.85 * math.pi, folding, 0) for _ in range(2))
    straight = level.from_heights(bands(folding.points, count=8)[None])
    cooled, settled = level.replica(straight), level.replica(straight)
    level.cool(cooled, 0.01, 3 * level.cost.typical_sweep, 1)
    level.settle(settled, 0.01, 3 * level.cost.typical_sweep, 1)
    assert level.probability(level.score(settled)) > level.probability(level.score(cooled)) + 5e-5
    fresh = other.replica(level.pack(settled))
    assert np.array_equal(fresh.fields[:, : level.count], settled.fields[:, : level.count])


@pytest.mark.parametrize("setup", Setup)
def test_every_rung_samples_its_boltzmann_distribution(setup):
    grid, theta = Grid("tiny", paired_points(16)), 0.9
    level = level_of(setup, theta, fold(grid, setup.is_antipodal))
    exact = every_probability(grid.points, setup, theta)
    # −½ Σ J σσ' over spins, in units of the mean row sum, is this multiple of −P plus a constant.
    scale = setup.layers * (1 if setup.is_antipodal else 2) / level.interaction.row_sum
    scale *= math.sin(theta) * grid.size**2 * grid.spacing / 4
    unit = scale * exact.std()
    temperatures = (3 * unit, unit, 0.5 * unit)
    start = replica_of(level, random_lawns(grid.points, setup, np.random.default_rng(0)))
    schedule = Schedule(3, temperatures[0], 1e5, temperatures)
    state = Ladder.first_state(level, schedule, [candidate_of(level, start, "random")])
    ladder, matrix = Ladder(level, schedule, Team(), 1, state), weights(grid.points, theta)
    steps, samples = ladder.run(), []
    next(steps)
    ladder.rounds, ladder.steps_per_round = 1, 8000
    for _ in steps:
        on_rungs = [ladder.replicas[r] for r in ladder.rungs.occupants]
        lawns = [level.lawns_on(grid, level.pack(replica)) for replica in on_rungs]
        samples.append([a[0] @ matrix @ (1 - a[1] if len(a) == 2 else a[0]) for a in lawns])

    order, curves = np.sort(exact), []
    for temperature, drawn in zip(temperatures, np.sort(samples, axis=0).T, strict=True):
        boltzmann = np.exp(scale * (order - order[-1]) / temperature).cumsum()
        cuts = np.linspace(order[0], order[-1], 50)[1:-1]
        curves.append(boltzmann[np.searchsorted(order, cuts) - 1] / boltzmann[-1])
        assert np.abs(np.searchsorted(drawn, cuts) / len(drawn) - curves[-1]).max() < 0.025
    assert np.abs(np.diff(curves, axis=0)).max(axis=1).min() > 0.1  # the rungs are told apart
    assert ladder.rungs.round_trips > 100
