"""Soft lawns with thermal noise are drawn with the weight exp(−E/T)."""

import math

import numpy as np
import pytest
from twins import soft_energy

from hopper_mpi.analysis.picture import Picture
from hopper_mpi.analysis.spectrum import Spectrum
from hopper_mpi.grids.healpix import healpix_points
from hopper_mpi.model.problem import Setup
from hopper_mpi.search.soft.langevin import SOFTNESS, SoftSystem
from hopper_mpi.search.soft.mesh import Mesh
from hopper_mpi.search.stripes import StripeLadders
from hopper_mpi.search.tempering.soft import SoftLadder, melting_point
from hopper_mpi.solving.stripes import count_defects
from hopper_mpi.support.team import ALONE


def stripes(count):
    return StripeLadders((count,), rungs=4, moves=320, finalists=1).system(count)


@pytest.mark.parametrize("folds", [1, 3])
def test_the_energy_is_that_of_a_plain_sum(folds):
    eigenvalues = np.array([0, 0, 0, 0.6, 0, 1, 0, 0.7])
    mesh = Mesh(Setup.ANTIPODAL, 8, 32, folds)
    system = SoftSystem(mesh, eigenvalues)
    named = [
        (sign * m, ell)
        for m in range(0, 8, folds)
        for sign in (1, -1)[: 1 + (m > 0)]
        for ell in (7, 5, 3)
        if ell >= m
    ]
    replica = 2 * system.noise(0)
    expected = soft_energy(
        replica[0], *np.transpose(named), eigenvalues, 32, mesh.meridians * folds, SOFTNESS
    )
    assert system.move(replica, 1.0, 0, key=0) == pytest.approx(expected, abs=1e-5)


def test_a_quench_ends_at_a_minimum_of_the_energy():
    system = stripes(6)
    x, least = system.quenched(system.noise(0)[0], 2000)
    for key in range(8):
        nudge = 0.01 * system.noise(key + 1)
        assert system.move(nudge + x, 1.0, 0, key=0) > least


def test_velocities_are_independent_of_positions_so_that_a_swap_may_rescale_them():
    system = stripes(9)
    replica = system.noise(0)
    likeness = []
    for key in range(300):
        system.move(replica, 0.1 / system.size, 20, key)
        likeness.append(np.corrcoef(replica)[0, 1])
    assert abs(np.mean(likeness[20:])) < 0.02


def dipole_energy(r):
    """With degree 1 alone, u = √3 |x| z, and z is uniform on the sphere."""
    peak = math.sqrt(3) * r
    rounded = np.where(
        peak < SOFTNESS, peak**2 / (3 * SOFTNESS), peak - SOFTNESS + SOFTNESS**2 / (3 * peak)
    )
    return (r**2 - rounded) / 2


def test_every_rung_samples_the_exact_distribution_of_a_dipole(monkeypatch):
    system = SoftSystem(Mesh(Setup.ANTIPODAL, 2, 32), np.array([0.0, 1.0]))
    temperatures = np.array([0.02, 0.007, 0.0025])
    monkeypatch.setattr(SoftLadder, "_prepare_round", lambda _: None)
    ladder = SoftLadder(system, ALONE, 1, SoftLadder.first_state(3, 200_000, 1.0))
    ladder.rungs.temperatures = temperatures
    lengths = np.array(
        [
            [np.linalg.norm(ladder.replicas[r][0]) for r in ladder.rungs.occupants]
            for _ in ladder.run()
        ]
    )
    r = np.linspace(1e-4, 4, 20_000)
    energies = dipole_energy(r) - dipole_energy(r).min()
    for temperature, drawn in zip(temperatures, lengths.T, strict=True):
        weights = r**2 * np.exp(-energies / temperature)
        exact = weights.cumsum() / weights.sum()
        assert np.abs(np.searchsorted(np.sort(drawn), r) / len(drawn) - exact).max() < 0.025
    assert ladder.rungs.round_trips > 100


# At the melting point itself, the energy wanders too slowly for so short a run to find its mean.
@pytest.mark.parametrize("share_of_melting", [0.6, 1.5])
def test_the_time_step_biases_the_thermal_energy_by_under_two_percent(share_of_melting):
    system = stripes(9)
    temperature = share_of_melting * melting_point(system, 1, ALONE)
    replica = system.noise(0)
    system.move(replica, temperature, 1000, key=0)
    _, ground = system.quenched(replica[0], 500)
    means = []
    for shrink in (1, 5):  # The bias goes as the square of the step.
        system.time_step /= shrink
        energies = [system.move(replica, temperature, 10, key, kept=0.8) for key in range(3000)]
        means.append(np.mean(energies) - ground)
    assert means[0] == pytest.approx(means[1], rel=0.02)


@pytest.mark.parametrize("count", [19, 25])
def test_stripes_last_below_the_melting_point_and_not_above(count):
    system = stripes(count)
    melting = melting_point(system, 1, ALONE)
    replica = system.noise(0)

    def defects_at(share):
        system.move(replica, share * melting, 2000, key=0)
        return count_defects(system, system.quenched(replica[0], 20)[0], count)

    assert defects_at(0.7) <= 2
    assert defects_at(1.5) > 10


@pytest.mark.slow
def test_stripes_do_not_lock_onto_the_mesh():
    system = stripes(13)
    melting = melting_point(system, 1, ALONE)
    points = healpix_points(32)
    heights = []
    for key in range(60):
        replica = system.noise(key)
        system.move(replica, 0.75 * melting, 800, key)
        colours = np.sign(system.heights(system.quenched(replica[0], 100)[0])(points)[0])
        heights.append(abs(Spectrum(Picture(colours, 1 / 32)).principal_axes[0][2]))
    # Random axes would have evenly spread heights.
    assert np.abs(np.sort(heights) - np.linspace(0, 1, 60)).max() < 0.2
