import math

import pytest

from hopper_mpi import score_outline
from hopper_mpi.outlines.relaxing.parallels import best_parallels, parallel_loops

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


def test_parallels_agree_with_their_polygons_and_stay_under_two_thirds():
    value, edges = best_parallels(0.97 * math.pi)
    assert 0.6658 < value < 2 / 3
    assert score_outline(parallel_loops(edges, 1e-7), "0.97pi", "antipodal") == pytest.approx(
        value, abs=5e-7
    )
