from collections import Counter

from hopper_mpi.runtime.layout import teams


def test_every_rank_has_one_ladder():
    for ranks in [*range(1, 70), 1000]:
        for searches, chosen in [(1, None), (7, None), (300, None), (300, 3)]:
            members = [rank for ladder in teams(ranks, 8, searches, chosen) for rank in ladder]
            assert members == list(range(ranks > 64, ranks))
    assert list(map(len, teams(32, 8, 300, None))) == [1] * 32
    assert list(map(len, teams(32, 8, 4, None))) == [8] * 4


def test_a_few_long_tasks_get_teams_of_their_own_and_many_make_ranks_pair_up():
    def sizes(shares):
        return Counter(map(len, teams(101, 8, 5000, None, shares)))

    assert sizes([0.012] * 10) == {1: 100}
    assert sizes([0.5, 0.02, 0.014, 0.001]) == {8: 1, 4: 1, 2: 1, 1: 86}
    assert sizes([0.02] * 40) == {2: 50}
