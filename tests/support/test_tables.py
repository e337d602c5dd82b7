from hopper_mpi.support.tables import format_table


def test_tables_round_each_claim_to_its_safe_side():
    row = {"certified_bound": 0.70000001, "certified_bell_gap": 0.09999999}
    assert format_table([row]).split()[2:] == ["0.7000001", "0.0999999"]
