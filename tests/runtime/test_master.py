from unittest.mock import Mock

import pytest

from hopper_mpi.runtime.master import Master
from hopper_mpi.runtime.messages import Report
from hopper_mpi.stages import STAGES


def test_the_longest_tasks_wait_for_the_teams_that_were_made_for_them():
    tasks = [Mock(stage=STAGES[0], work=work, needs=[], is_spare=False) for work in (1, 9, 5)]
    ledger = Mock(checkpoints=[], is_done=lambda task: False, assignment=lambda task: task.work)
    world, layout = Mock(), [range(1, 5), range(5, 7), range(7, 8)]
    master = Master(world, layout, ledger, tasks, Mock(reason=None), Mock())
    for rank in (7, 5, 1):
        master.report(Report(rank, seconds=0.0, free=True))
    assert [call.args for call in world.send.call_args_list] == [(1, 9), (5, 5), (7, 1)]


def test_one_teams_stop_is_passed_on_to_those_at_work():
    tasks = [Mock(stage=STAGES[0], work=1, needs=[], is_spare=False) for _ in range(3)]
    ledger, world = Mock(checkpoints=[], is_done=lambda task: False), Mock()
    master = Master(world, [range(1, 2), range(2, 3)], ledger, tasks, Mock(reason=None), Mock())
    for rank in (1, 2):
        master.report(Report(rank, free=True))
    world.reset_mock()
    master.report(Report(1, free=True, stop_reason="SIGTERM"))
    assert {call.args for call in world.send.call_args_list} >= {(2, "stop"), (1, "dismiss")}


def test_a_failure_to_serve_inside_a_task_is_raised_after_it():
    tasks = [Mock(stage=STAGES[0], work=1, needs=[], is_spare=False)]
    world = Mock(receive=Mock(side_effect=OSError("The disk is full")))
    master = Master(world, [range(1)], Mock(checkpoints=[]), tasks, Mock(reason=None), Mock())
    master.attend()
    world.receive.assert_called_once()
    with pytest.raises(OSError, match="full"):
        master.report(Report(0, is_finished=True))
