import pytest
from launching import searched


@pytest.mark.slow
def test_a_fine_labyrinth_matches_long_searches_that_had_no_mirror():
    found = searched("0.48pi", grid="tdesign:52978")
    assert found.details["winning_start"].startswith("mirrored")
    assert found.grid_probability > 0.566552 - 2e-5  # the worst of five seeds at `deep`, in a36d889
