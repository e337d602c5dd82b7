import pytest
from known import known_row

import hopper_mpi as hop


@pytest.mark.parametrize(
    ("setup", "angle"),
    [("antipodal", 0.43), ("antipodal", 0.8), ("two_lawn", 0.185), ("non_antipodal", 0.5)],
)
def test_a_quick_search_and_its_outline_reach_the_best_known_bracket(setup, angle):
    found = hop.optimise(f"{angle}pi", setup, "tdesign:13044", effort="quick")
    found, row = hop.bound(hop.sharpen(found)), known_row(setup, angle)
    assert found.sharp_probability > float(row["sharp_probability"]) - 3e-6
    assert found.certified_bound < float(row["certified_bound"]) + 1e-7
