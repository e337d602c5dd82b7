import pytest

from hopper_mpi.runtime.forecast import forecast
from hopper_mpi.runtime.queue import Queue
from hopper_mpi.stages.stage import Task
from hopper_mpi.support.team import Share


def tasks(*works, width=1000):
    return [Task(None, None, "", 1e12 * work, shares=[Share(1e12 * work, width)]) for work in works]


def test_a_task_waits_for_all_that_it_needs():
    short, long = tasks(1, 2)
    last = Task(None, None, "", 3, [short, long])
    queue = Queue([short, long, last], 1, None)
    for task in (long, short):
        assert queue.first is task
        queue.take()
    queue.finish(long)
    assert queue.first is None
    queue.finish(short)
    assert queue.first is last


def test_few_points_spread_over_all_ranks_and_many_get_one_each():
    assert forecast(tasks(1, 1, 1), 193).working < 1.2 * 3e12 / 192
    sizes = list(forecast(tasks(*[1] * 320), 32).team_sizes.values())
    assert set(sizes[:250]) == {1}


def test_a_job_may_fix_the_size_of_its_teams():
    assert set(forecast(tasks(*[1] * 8), 12, 3).team_sizes.values()) == {3}


def test_a_long_task_gets_a_team_only_if_it_can_use_one():
    short = tasks(*[0.05] * 2000)
    (lone,) = tasks(8, width=1)
    assert forecast([lone, *short], 101).team_sizes[lone] == 1
    assert forecast(tasks(8) + short, 101).working < 1.25e12


def test_a_long_task_that_comes_late_gets_a_team_too():
    (first,) = tasks(0.05)
    (late,) = tasks(8)
    late.needs = [first]
    assert forecast([first, late, *tasks(*[0.05] * 2000)], 101).working < 1.25e12


def test_the_forecast_waits_for_what_a_task_needs():
    (first,) = tasks(1, width=4)
    second = Task(None, None, "", 1e12, [first])
    assert forecast([first, second], 16).working == pytest.approx(1.25e12, rel=0.02)
