import math

import numpy as np
import pytest
from oracles import (
    every_probability,
    paired_points,
    random_lawns,
    weights,
)

from hopper_mpi import Grid, build_grid
from hopper_mpi.grids.folding import fold
from hopper_mpi.model.jump import to_jump
from hopper_mpi.model.lawns import to_colours
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.search.sweeps.cost import Cost
from hopper_mpi.search.sweeps.system import SpinSystem
from hopper_mpi.search.tempering.spins import Schedule, SpinLadder, candidate_of
from hopper_mpi.support.team import Team


def system_of(setup, theta, folding):
    cost = Cost(Problem(setup, to_jump(theta)), folding.grid.size, len(folding.sites))
    return SpinSystem(cost, folding)


def replica_of(system, lawns):
    return system.replica(system.from_colours(to_colours(lawns)[:, system.folding.sites[0]]))


@pytest.mark.parametrize("setup", Setup)
def test_every_rung_samples_its_boltzmann_distribution(setup):
    grid, theta = Grid("tiny", paired_points(16)), 0.9
    system = system_of(setup, theta, fold(grid, setup.is_antipodal))
    exact = every_probability(grid.points, setup, theta)
    # −½ Σ J σσ' over spins, in units of the mean row sum, is this multiple of −P plus a constant.
    scale = setup.layers * (1 if setup.is_antipodal else 2) / system.interaction.row_sum
    scale *= math.sin(theta) * grid.size**2 * grid.spacing / 4
    unit = scale * exact.std()
    temperatures = (3 * unit, unit, 0.5 * unit)
    start = replica_of(system, random_lawns(grid.points, setup, np.random.default_rng(0)))
    schedule = Schedule(3, temperatures[0], 1e5, temperatures)
    state = SpinLadder.first_state(schedule, [candidate_of(system, start, "random")])
    ladder, matrix = SpinLadder(system, schedule, Team(), 1, state), weights(grid.points, theta)
    steps, samples = ladder.run(), []
    next(steps)
    ladder.rounds, ladder.steps_per_round = 1, 8000
    for _ in steps:
        on_rungs = [ladder.replicas[r] for r in ladder.rungs.occupants]
        lawns = [system.lawns_on(grid, system.pack(replica)) for replica in on_rungs]
        samples.append([a[0] @ matrix @ (1 - a[1] if len(a) == 2 else a[0]) for a in lawns])

    order, curves = np.sort(exact), []
    for temperature, drawn in zip(temperatures, np.sort(samples, axis=0).T, strict=True):
        boltzmann = np.exp(scale * (order - order[-1]) / temperature).cumsum()
        cuts = np.linspace(order[0], order[-1], 50)[1:-1]
        curves.append(boltzmann[np.searchsorted(order, cuts) - 1] / boltzmann[-1])
        assert np.abs(np.searchsorted(drawn, cuts) / len(drawn) - curves[-1]).max() < 0.025
    assert np.abs(np.diff(curves, axis=0)).max(axis=1).min() > 0.1  # The rungs are told apart.
    assert ladder.rungs.round_trips > 100


def small_ladder(stride=1.0):
    grid, setup = build_grid("healpix:16"), Setup.ANTIPODAL
    system = system_of(setup, 1.4, fold(grid, True))
    start = replica_of(system, random_lawns(grid.points, setup, np.random.default_rng(0)))
    schedule = Schedule(4, 0.1, 1e8)
    state = SpinLadder.first_state(schedule, [candidate_of(system, start, "random")])
    state["rungs"]["strides"][:] = stride
    return SpinLadder(system, schedule, Team(), 1, state)


@pytest.mark.parametrize("stride", [0.02, 8.0])
def test_gaps_that_start_far_too_narrow_or_wide_are_tuned(stride):
    ladder = small_ladder(stride)
    list(ladder.run())
    assert 0.35 < ladder.diagnostics()["swap_rates"][6:18].mean() < 0.6


def test_the_best_state_that_any_replica_reached_is_kept():
    ladder = small_ladder()
    system = ladder.system
    reached = max(max(map(system.score, ladder.replicas.values())) for _ in ladder.run())
    assert system.score(system.replica(ladder.best_bits)) == reached
