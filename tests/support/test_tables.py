import pytest

from hopper_mpi.support.tables import csv_text, format_table


def test_tables_round_each_claim_to_its_safe_side():
    row = {"certified_bound": 0.70000001, "certified_bell_gap": 0.09999999}
    assert format_table([row]).split()[2:] == ["0.7000001", "0.0999999"]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1"])
def test_a_spreadsheet_runs_no_text(text):
    assert csv_text([{"name": text, "number": -1}]).splitlines()[1] == f"'{text},-1"


def test_a_printed_area_is_the_area_that_a_job_would_take():
    assert format_table([{"area": round(1 / 3, 9)}]).split() == ["area", "0.333333333"]
