import pytest
from known import known_row

from hopper_mpi import optimise


@pytest.mark.slow
def test_a_fine_labyrinth_reaches_the_best_known():
    row = known_row("antipodal", 0.48)
    found = optimise("0.48pi", grid=row["grid"])
    assert found.details["winning_start"].startswith("mirrored")
    assert found.probability > float(row["probability"]) - 2e-5
