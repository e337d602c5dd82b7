from hopper_mpi.runtime.layout import teams


def test_every_rank_has_one_ladder():
    for ranks in [*range(1, 70), 1000]:
        for searches, chosen in [(1, None), (7, None), (300, None), (300, 3)]:
            members = [rank for ladder in teams(ranks, 8, searches, chosen) for rank in ladder]
            assert members == list(range(ranks > 64, ranks))
    assert list(map(len, teams(32, 8, 300, None))) == [1] * 32
    assert list(map(len, teams(32, 8, 4, None))) == [8] * 4


def test_ranks_pair_up_where_one_task_would_outlast_the_rest():
    for longest, size in [(0.001, 1), (0.002, 2), (0.5, 2)]:
        assert {len(own) for own in teams(1001, 8, 5000, None, longest)} == {size}
