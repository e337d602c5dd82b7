from unittest.mock import Mock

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
