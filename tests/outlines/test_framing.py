"""These tests cover an outline's harmonics, and how it is turned onto a grid's lawn."""

import math

import pytest
from known import problem_at
from scipy.spatial.transform import Rotation

import hopper_mpi as hop
from hopper_mpi.outlines.drawn import hemisphere
from hopper_mpi.outlines.framing import turn_onto
from hopper_mpi.outlines.harmonics import amplitudes_of
from hopper_mpi.outlines.outline import Outline, Turn, unturned, with_turn
from hopper_mpi.outlines.tracing.trace import lawns_at


def test_a_hemispheres_power_is_that_of_its_legendre_series():
    problem = problem_at("antipodal", 1.0)
    power = amplitudes_of(Outline.of(hemisphere(problem)[0]), problem) ** 2
    assert power[:6] == pytest.approx([0, 3 / 4, 0, 7 / 64, 0, 11 / 256], abs=1e-4)


@pytest.fixture(
    scope="module",
    params=[
        ("antipodal", "0.12pi"),
        ("antipodal", "0.46pi"),
        ("antipodal", "0.9pi"),
        ("two_lawn", "0.44pi"),
        ("non_antipodal", "0.5pi"),
        ("non_antipodal", "0.86pi"),
    ],
    ids=" ".join,
)
def found(request):
    setup, theta = request.param
    return hop.optimise(theta, setup, "none", effort="quick", bound=False, measure=False)


def some_turn(found, seed):
    """The odd seeds reflect, and exchange the lawns where that keeps their P."""
    matrix = Rotation.random(random_state=seed).as_matrix() * (-1) ** seed
    return Turn(matrix, exchanges=seed % 2 == 1)


@pytest.mark.parametrize("seed", [0, 1])
def test_an_outline_is_turned_onto_a_turned_copy_of_itself(found, seed):
    grid = hop.build_grid("healpix:48")
    lawns = lawns_at(with_turn(found.outline, some_turn(found, seed)), grid.points)
    back = with_turn(found.outline, turn_onto(found.outline, grid, lawns, found.problem))
    assert (lawns_at(back, grid.points) == lawns).mean() > 0.99


def test_a_turn_keeps_the_p_and_is_undone_to_the_last_bit(found):
    turned = with_turn(with_turn(found.outline, some_turn(found, 2)), some_turn(found, 3))
    score = hop.score_outline(turned, found.theta, found.setup)
    assert score == pytest.approx(found.probability, abs=3e-7)
    assert unturned(turned).vertices.tobytes() == found.outline.vertices.tobytes()


def test_a_turn_keeps_the_axis_of_a_symmetry():
    found = hop.optimise(0.29 * math.pi, grid="healpix:24", effort="quick", symmetry=7, bound=False)
    assert hop.verify(found) == []
    assert (found.sample(found.grid.points) == found.lawns).mean() > 0.98
