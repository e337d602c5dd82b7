import math
from dataclasses import replace

import pytest
from scipy.spatial.transform import Rotation

from hopper_mpi import analyze, optimise, score_outline
from hopper_mpi.outlines.outline import Turn, with_turn
from hopper_mpi.outlines.relaxing.parallels import best_parallels, parallel_loops
from hopper_mpi.studies.common import antipodal_at

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


def test_parallels_agree_with_their_polygons_and_stay_under_two_thirds():
    value, edges = best_parallels(antipodal_at(0.97 * math.pi))
    assert 0.6658 < value < 2 / 3
    assert score_outline(parallel_loops(edges, 1e-7), "0.97pi", "antipodal") == pytest.approx(
        value, abs=5e-7
    )


@pytest.mark.parametrize(("theta", "effort"), [("0.988pi", "quick"), ("0.9915pi", "normal")])
def test_straight_stripes_claim_what_their_polygons_score(theta, effort):
    found = optimise(theta, grid="none", effort=effort, bound=False)
    assert score_outline(found.outline, theta, "antipodal") == pytest.approx(
        found.probability, abs=2e-7
    )


def test_parallels_measure_the_same_from_their_latitudes_as_from_a_picture(monkeypatch):
    found = optimise("0.99pi", grid="none", effort="quick", bound=False)
    tilt = Turn(Rotation.random(random_state=1).as_matrix(), exchanges=True)
    turned = with_turn(found.outline, tilt)
    exact = analyze(replace(found, outline=turned))
    monkeypatch.setattr("hopper_mpi.analysis.parallels._FEWEST_LOOPS", math.inf)
    drawn = analyze(replace(found, outline=turned))
    assert exact.row() == pytest.approx(drawn.row(), abs=5e-3)
    assert exact.power[:150] == pytest.approx(drawn.power[:150], abs=5e-3)
