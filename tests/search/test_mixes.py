"""These tests search for the best lawn under a mix of angles."""

import pytest
from launching import SETUPS, bare_search, searched
from oracles import every_lawn, mixed_weights, paired_points

from hopper_mpi import Grid, optimise
from hopper_mpi.model.jump import parse_jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.solving.solve import solve

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


@pytest.mark.parametrize(
    ("setup", "size"), [("antipodal", 28), ("two_lawn", 20), ("non_antipodal", 18)]
)
@pytest.mark.parametrize("text", ["0.2@0 + 0.9@0.8rad - 0.4@2rad - 0.15@pi", "-1@1rad + 0.1@pi"])
def test_the_enumerated_optimum_of_a_mix_is_found(setup, size, text):
    grid, jump = Grid("tiny", paired_points(size)), parse_jump(text)
    lawns = every_lawn(grid.points, setup)
    fields = lawns @ mixed_weights(grid.points, dict(jump.terms))
    best = (fields @ (1 - lawns).T if setup == "two_lawn" else (fields * lawns).sum(axis=1)).max()
    search = bare_search(Problem(Setup(setup), jump), grid, "normal", random_starts=40)
    assert solve(search).probability == pytest.approx(best, abs=1e-9)


def test_a_mix_of_one_angle_is_that_angle_bit_for_bit():
    a, b = (
        searched(theta, "two_lawn", "healpix:16", effort="quick")
        for theta in ("0.6pi", {"0.6pi": 1})
    )
    assert a.probability == b.probability
    assert a.lawns.tobytes() == b.lawns.tobytes()
    assert a.mix == b.mix


@pytest.mark.parametrize(
    ("setup", "text", "optimum"),
    [
        *((setup, "2@0", 2) for setup in SETUPS),
        *((setup, "1@0 - 1@pi", 1) for setup in SETUPS),
        *((setup, "1@0.3pi + 1@0.7pi", 1) for setup in SETUPS[:2]),
    ],
)
def test_a_mix_with_a_known_optimum_reaches_it_and_closes_its_bracket(setup, text, optimum):
    found = optimise(text, setup, "healpix:16", effort="quick")
    assert found.grid_probability == pytest.approx(optimum, abs=2e-3)
    assert found.probability == pytest.approx(optimum, abs=1e-6)
    assert found.certified_bound == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize("setup", SETUPS)
def test_a_quick_mix_loses_little_against_a_longer_ladder(setup):
    mix = {"0.2pi": 0.5, "0.4pi": 0.5}
    brief, full = (searched(mix, setup, "healpix:32", effort="quick", sweeps=n) for n in (None, 20))
    assert brief.probability > full.probability - 2e-4
