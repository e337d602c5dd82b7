import math

import pytest
from known import known_row
from launching import Recorder, searched
from oracles import circle_probability

import hopper_mpi as hop
from hopper_mpi import score_outline
from hopper_mpi.model.jump import to_jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.outlines.checking.validity import check_outline
from hopper_mpi.outlines.drawn import hemisphere
from hopper_mpi.outlines.outline import Origin, OutlineStart
from hopper_mpi.outlines.relaxing.sharpen import sharpen
from hopper_mpi.store.workspace import unpack


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setup", "angle"),
    [("antipodal", 0.43), ("antipodal", 0.8), ("two_lawn", 0.185), ("non_antipodal", 0.5)],
)
def test_a_quick_search_and_its_outline_reach_the_best_known_bracket(setup, angle):
    found = searched(f"{angle}pi", setup, "tdesign:13044", effort="quick")
    found, row = hop.bound(hop.sharpen(found)), known_row(setup, angle)
    assert found.sharp_probability > float(row["sharp_probability"]) - 3e-6
    assert found.certified_bound < float(row["certified_bound"]) + 1e-7


pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setup", "angle"),
    [("antipodal", 0.29), ("two_lawn", 0.71), ("non_antipodal", 0.5), ("antipodal", 0.47)],
)
def test_sharpening_gives_a_valid_outline_and_its_true_probability(setup, angle):
    found = searched(angle * math.pi, setup, "healpix:24", effort="quick")
    sharp = hop.sharpen(found, effort="quick")
    assert sharp.grid_probability == found.grid_probability
    assert sharp.lawns.tobytes() == found.lawns.tobytes()
    assert sharp.sharp_probability > found.grid_probability + 1e-3
    check_outline(sharp.outline.lawns, setup != "non_antipodal", 0.5)
    sampled = circle_probability(sharp.outline.lawns, sharp.theta)
    assert sharp.sharp_probability == pytest.approx(sampled, abs=1e-4)
    assert score_outline(sharp.outline, sharp.theta, setup) == pytest.approx(
        sharp.sharp_probability, abs=3e-7
    )


def test_the_hemisphere_stands_where_it_is_optimal():
    found = hop.optimise("pi/5", grid="none", effort="quick", bound=False)
    assert found.probability == pytest.approx(0.8, abs=1e-12)


def test_cogs_appear_where_a_grid_hides_them():
    one = hop.analyze(hop.optimise("2pi/41", grid="healpix:16", effort="quick", bound=False))
    assert one.probability > 1 - 2 / 41 + 1e-5
    assert one.cogs == 41
    assert 0.03 < one.cog_height < 0.09


def test_rippled_stripes_gain_from_their_last_pass_and_claim_only_what_they_score(monkeypatch):
    found = searched("0.8pi", grid="healpix:16", effort="quick")
    relax_ripples = hop.sharpen(found, effort="normal")
    monkeypatch.setattr("hopper_mpi.outlines.relaxing.passes._RIPPLED", math.inf)
    assert (
        relax_ripples.sharp_probability
        > hop.sharpen(found, effort="normal").sharp_probability + 1e-6
    )
    score = score_outline(relax_ripples.outline, found.theta)
    assert score == pytest.approx(relax_ripples.sharp_probability, abs=3e-7)


def test_the_third_mode_wins_where_the_first_two_fit_an_odd_count_badly():
    found = hop.sharpen(searched("0.34pi", grid="tdesign:13044", effort="quick"))
    assert hop.analyze(found).cogs == 17
    assert found.sharp_probability > 0.66456 + 2e-5  # The best P with 11 cogs is 0.66456.


@pytest.mark.slow
def test_waves_on_parallels_reach_stripes_that_straight_ones_do_not(monkeypatch):
    problem = Problem(Setup.ANTIPODAL, to_jump("0.91pi"))
    wavy = sharpen(problem, [], "normal", with_formulas=True).best
    monkeypatch.setattr("hopper_mpi.outlines.formulas._MOST_WAVY_BANDS", 0)
    straight = sharpen(problem, [], "normal", with_formulas=True).best
    assert wavy.probability > straight.probability + 1e-5


@pytest.mark.slow
def test_hops_gain_on_a_poor_start_and_resume_to_the_same_outline(monkeypatch):
    problem, team = Problem(Setup.NON_ANTIPODAL, to_jump("0.45pi")), Recorder()
    starts = [OutlineStart("hemisphere", lambda: hemisphere(problem)[0], Origin.START)]
    hopped = sharpen(problem, starts, "normal", False, team).best
    assert hopped.name.startswith("hop")
    resumed = sharpen(problem, starts, "normal", False, state=unpack(team.saved[3])).best
    assert resumed.outline.vertices.tobytes() == hopped.outline.vertices.tobytes()
    monkeypatch.setattr("hopper_mpi.outlines.relaxing.sharpen._WAVES", 0)
    assert hopped.probability > sharpen(problem, starts, "normal", False).best.probability + 1e-4
