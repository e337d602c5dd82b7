from unittest.mock import Mock

import pytest

from hopper_mpi.runtime.master import Master
from hopper_mpi.runtime.messages import Report, TaskMessage
from hopper_mpi.stages import STAGES
from hopper_mpi.stages.stage import Task
from hopper_mpi.support.team import Share


def master_of(ranks, *works, **world):
    tasks = [Task(STAGES[0], Mock(keys=[0]), "", w, shares=[Share(w, 100)]) for w in works]
    ledger = Mock(checkpoints=[], is_done=lambda task: False, assignment=lambda task: task.work)
    ledger.job.ranks_per_ladder = None
    world = Mock(**{"size": ranks, "receive": lambda: None} | world)
    return Master(world, ledger, tasks, Mock(reason=None), Mock())


def sent(master):
    return dict(call.args for call in master.world.send.call_args_list)


def test_each_task_gets_a_team_of_its_own_and_only_its_first_rank_the_inputs():
    master = master_of(66, 1e12, 4e12)
    master.serve()
    first = sent(master)[1]
    assert first.assignment == 4e12
    assert len(first.ranks) > 50
    assert all(sent(master)[rank] == TaskMessage(first.ranks, None) for rank in first.ranks[1:])
    assert master.poll() is None


def test_one_teams_stop_is_passed_on_to_those_at_work():
    master = master_of(3, *[1] * 9)
    master.serve()
    master.report(Report(1, free=True, stop_reason="SIGTERM"))
    master.serve()
    assert sent(master) == {1: "dismiss", 2: "stop"}


def test_a_failure_to_serve_inside_a_task_is_raised_after_it():
    master = master_of(1, 1, receive=Mock(side_effect=OSError("The disk is full")))
    master.serve_if_due()
    master.world.receive.assert_called_once()
    with pytest.raises(OSError, match="full"):
        master.report(Report(0, is_finished=True))
