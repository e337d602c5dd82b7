import math

import numpy as np
import pytest

from hopper_mpi.grids.grid import frame, from_polar, random_directions
from hopper_mpi.outlines.crossings import contains
from hopper_mpi.outlines.outline import area
from hopper_mpi.outlines.relaxing.front import Front
from hopper_mpi.outlines.sides import sides_of

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


def ring(polar, count=200):
    return from_polar(np.array(polar), np.arange(count) * math.tau / count)


EQUATOR = ring(math.pi / 2, 4)


def test_loops_that_pass_each_other_are_joined():
    discs = [ring(0.5) @ frame(from_polar(np.array(0.8), np.array(turn))) for turn in (0.0, 1.1)]
    joined = Front.of([*discs, *(-disc for disc in discs), EQUATOR[::-1]][:2], False).untangled(
        1e-3
    )
    assert len(joined.loops()) == 1
    points = random_directions(100_000, np.random.default_rng(1))
    union = np.any([contains(sides_of([disc]), points) for disc in discs], axis=0)
    assert area(joined.loops()) == pytest.approx(4 * math.pi * union.mean(), abs=0.04)
