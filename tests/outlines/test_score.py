"""The sharp scorer agrees with closed forms and with another integral."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

from benchmarks.polygons import exact_probability, loop_through, random_case, subdivided, wheel
from hopper_mpi import InputError, Outline, score_outline
from hopper_mpi.outlines.scoring import score

EQUATOR = wheel(2, 0)


@pytest.mark.parametrize("theta", [0, 1e-9, 0.003, 0.9, math.pi / 2, 2.5, math.pi - 1e-7, math.pi])
def test_a_hemispheres_outline_scores_its_closed_form(theta):
    unpaired = loop_through(np.zeros(5), np.arange(5) * math.tau / 5)
    for loop in (EQUATOR, unpaired):
        assert score_outline([loop], theta) == pytest.approx(1 - theta / math.pi, abs=2e-8)


def test_two_tilted_hemispheres_overlap_by_their_angle():
    for turn, angle in np.random.default_rng(0).uniform(0, math.pi, (100, 2)):
        tilt = Rotation.from_rotvec(angle * np.array([math.cos(turn), math.sin(turn), 0]))
        both = Outline.of([[wheel(3, 0)], [tilt.apply(wheel(3, 0))]])
        assert score_outline(both, 0) == pytest.approx(angle / math.pi, abs=1e-7)


@pytest.mark.parametrize(
    ("cogs", "height", "angle"), [(7, 0.7, 0.26), (9, 0.85, 0.07), (3, 1.03, 0.08), (4, 0.3, 0.92)]
)
def test_cogwheels_whose_kinks_defeat_plain_quadrature_are_scored_exactly(cogs, height, angle):
    loops = [wheel(cogs, height)]
    exact = exact_probability([loops], {angle * math.pi: 1})
    assert score_outline(loops, f"{angle}pi") == pytest.approx(exact, abs=2e-8)


@pytest.mark.parametrize("seed", range(24))
def test_random_polygons_score_the_same_however_they_are_turned_or_cut(seed):
    lawns, setup, jump = random_case(seed)
    exact, rng = exact_probability(lawns, jump), np.random.default_rng(seed)
    turn, shares = Rotation.random(random_state=rng), np.sort(rng.random(40))
    respelled = [[subdivided(turn.apply(loop), shares) for loop in loops] for loops in lawns]
    for own in (lawns, respelled):
        assert score_outline(Outline.of(own), jump, setup) == pytest.approx(exact, abs=1e-7)


def test_a_cap_with_a_fine_edge_scores_its_closed_form():
    def overlap(theta):
        def share(polar):
            level = (0.5 - math.cos(theta) * math.cos(polar)) / math.sin(theta) / math.sin(polar)
            return math.acos(min(max(level, -1), 1)) / math.pi * math.sin(polar)

        return quad(share, 0, math.pi / 3, points=[abs(theta - math.pi / 3)], limit=200)[0]

    longitudes = np.arange(20_000) * math.tau / 20_000
    # The bulge keeps the cap's area.
    bulge = math.sin(2 * math.pi / 3) * (math.pi / 20_000) ** 2 / 6
    rim = loop_through(np.full(20_000, math.pi / 6 - bulge), longitudes)
    exact = 2 * (overlap(1.3) + overlap(math.pi - 1.3))
    assert score_outline([rim, -rim[::-1]], 1.3) == pytest.approx(exact, abs=5e-8)


def test_a_tiny_jump_loses_in_proportion_to_the_edge_and_needs_no_memory():
    loop = wheel(7, 0.7)
    length = 14 * math.acos(loop[0] @ loop[1])
    score_outline([loop], 0.1)
    tracemalloc.start()
    polygon_error, peak = 1 - score_outline([loop], 1e-6), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert polygon_error == pytest.approx(length * 1e-6 / (2 * math.pi**2), rel=1e-4)
    assert peak < 2e6


def test_the_scorer_says_so_where_it_cannot_reach_its_accuracy(monkeypatch):
    with pytest.warns(UserWarning, match="good only to .* Scale the weights down"):
        score_outline([wheel(3, 0.3)], {0.5: 1e6, 1.0: 1e6})
    monkeypatch.setattr(score, "_SHARE", 1e4)
    monkeypatch.setattr(score, "_ATTEMPTS", 1)
    with pytest.raises(InputError, match="good only to"):
        score_outline([wheel(7, 0.7)], "0.26pi")
