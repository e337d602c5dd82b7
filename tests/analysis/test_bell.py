import math

import numpy as np
import pytest

from hopper_mpi import Result, analyze, bound, build_grid
from hopper_mpi.model.jump import to_jump

GRID = build_grid("healpix:2")
NORTH = GRID.points @ [0.1, 0.2, 1] > 0


def visibility(setup, mix):
    jump, lawns = to_jump(mix), [NORTH] * (1 + (setup == "two_lawn"))
    result = Result(setup, jump.theta, GRID, 0.5, lawns, mix=jump.terms)
    return analyze(bound(result)).least_visibility


@pytest.mark.parametrize(
    ("setup", "mix", "expected"),
    [
        ("antipodal", "-1@0pi + 2@pi/3", 2 / 3),
        ("antipodal", "-0.5@0pi + 1@pi/4", math.sqrt(0.5)),
        ("antipodal", "3@pi + 1@pi/3", 2 / 3),
        ("antipodal", "1@0 - 1@pi", None),
        ("two_lawn", "5@pi/4 - 5@3pi/4", math.sqrt(0.5)),
    ],
)
def test_least_visibility(setup, mix, expected):
    assert visibility(setup, mix) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("setup", ["antipodal", "two_lawn"])
def test_no_mix_needs_less_than_a_local_model_allows(setup):
    rng, found = np.random.default_rng(0), []
    for weights in rng.uniform([-1, 0, -1], [1, 2, 1], (6, 3)):
        angles = ("0", f"pi/{rng.integers(3, 7)}", "pi")
        found.append(visibility(setup, dict(zip(angles, weights, strict=True))))
    assert any(found)
    assert all(one is None or 0.66 < one <= 1 for one in found)
