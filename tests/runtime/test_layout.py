from collections import Counter

from hopper_mpi.runtime.estimate import wall_work
from hopper_mpi.runtime.layout import teams


def test_every_rank_has_one_ladder():
    for ranks in [*range(1, 70), 1000]:
        for searches, chosen in [(1, None), (7, None), (300, None), (300, 3)]:
            members = [rank for ladder in teams(ranks, 8, searches, chosen) for rank in ladder]
            assert members == list(range(ranks > 64, ranks))
    assert list(map(len, teams(32, 8, 300, None))) == [1] * 32
    assert list(map(len, teams(32, 8, 4, None))) == [8] * 4


def test_long_tasks_get_the_teams_that_end_the_run_soonest():
    def sizes(long):
        works = [1e13 * share for share in long + [(1 - sum(long)) / 2000] * 2000]
        layout = teams(101, 8, 5000, None, works)
        assert [rank for team in layout for rank in team] == list(range(1, 101))
        for size in (1, 2, 4, 8):
            even = teams(101, 8, 5000, size)
            assert wall_work(works, layout, 8) <= wall_work(works, even, 8)
        return Counter(map(len, layout))

    assert sizes([0.008] * 10) == {1: 100}
    assert sizes([0.04, 0.017]) == {8: 1, 2: 1, 1: 90}
    assert sizes([0.017] * 40) == {2: 40, 1: 20}


def test_tasks_that_barely_outlast_the_rest_get_no_teams():
    works = [1e13 * share for share in [0.012] * 10 + [0.88 / 2000] * 2000]
    assert Counter(map(len, teams(101, 8, 5000, None, works))) == {1: 100}
