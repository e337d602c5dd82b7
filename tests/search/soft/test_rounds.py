"""Soft lawns find known shapes, with no formula to start from."""

import pytest
from known import known_row

from hopper_mpi import analyze, optimise


@pytest.mark.parametrize(("setup", "angle"), [("non_antipodal", 0.5), ("antipodal", 0.47)])
def test_soft_lawns_find_the_best_known_shape(setup, angle):
    row = known_row(setup, angle)
    found = optimise(f"{angle}pi", setup, row["grid"], effort="quick")
    assert "-fold" in found.details["winning_start"]
    assert found.probability > float(row["probability"]) - 1e-4


def test_soft_lawns_find_seven_cogs_from_noise_alone():
    found = optimise("0.29pi", effort="quick", structured_starts=False)
    assert (analyze(found).cogs, found.details["winning_start"][:6]) == (7, "1-fold")
