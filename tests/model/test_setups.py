import pytest

from hopper_mpi.model.problem import parse_setup


@pytest.mark.parametrize(
    ("text", "setup"),
    [
        ("Antipodal complementary", "antipodal"),
        ("antipodal complementary (one-lawn)", "antipodal"),
        ("Antipodal Independent (two-lawn) setup", "two_lawn"),
        ("TWO-LAWN", "two_lawn"),
        ("Non-antipodal complementary (one-lawn)", "non_antipodal"),
    ],
)
def test_the_papers_names_for_the_setups_are_accepted(text, setup):
    assert parse_setup(text) == setup
