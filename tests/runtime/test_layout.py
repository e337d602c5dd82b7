from collections import Counter

import pytest

from hopper_mpi.runtime.layout import layout_for, wall_work
from hopper_mpi.stages.stage import Task
from hopper_mpi.support.team import Share


def tasks(*works, width=1000):
    return [Task(None, None, "", 1e12 * work, shares=[Share(1e12 * work, width)]) for work in works]


def sizes(*arguments):
    return Counter(map(len, layout_for(*arguments)))


def test_every_rank_has_one_ladder():
    for ranks in [*range(1, 70), 1000]:
        for count, chosen in [(0, None), (1, None), (7, None), (100, 3)]:
            members = [
                rank for team in layout_for(tasks(*[1] * count), ranks, chosen) for rank in team
            ]
            assert members == list(range(ranks > 64, ranks))


def test_few_points_spread_over_all_ranks_and_many_get_one_each():
    assert sizes(tasks(1, 1, 1), 193) == {64: 3}
    assert sizes(tasks(*[1] * 320), 32) == {1: 32}


def test_a_long_task_gets_a_team_only_if_it_can_use_one():
    short = tasks(*[0.05] * 2000)
    assert sizes(tasks(8, width=1) + short, 101) == {1: 100}
    both = tasks(8) + short
    assert wall_work(both, layout_for(both, 101)) < 1.2e12


def test_the_model_waits_for_what_a_task_needs():
    (first,) = tasks(1, width=4)
    second = Task(None, None, "", 1e12, [first])
    assert wall_work([first, second], [range(8), range(8, 16)]) == pytest.approx(1.25e12, rel=0.02)
