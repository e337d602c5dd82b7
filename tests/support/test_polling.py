from unittest.mock import Mock

import pytest
from launching import small_job, sweep

from hopper_mpi import optimise
from hopper_mpi.support.polling import poll, polling_with

#: The master's own first task starts only once it has stored a result of another team.
BUSY_MASTER = """
import time
from hopper_mpi.runtime.master import Master
from hopper_mpi.runtime.worker import Worker
from hopper_mpi.support.polling import poll
perform = Worker._perform
def busy(self, task, team):
    deadline = time.monotonic() + 100
    while isinstance(self.link, Master) and not self.link._done:
        assert time.monotonic() < deadline, "nobody was served"
        poll()
        time.sleep(0.01)
    return perform(self, task, team)
Worker._perform = busy"""


@pytest.mark.slow
def test_the_master_serves_another_team_in_the_middle_of_its_own_task(tmp_path):
    job = small_job(tmp_path, ranks_per_ladder=1)
    assert "Finished" in sweep(job, 2, prelude=BUSY_MASTER)


def test_a_search_polls_often_and_only_while_asked():
    with polling_with(callback := Mock()):
        optimise("0.3pi", grid="healpix:16", effort="quick")
    calls = callback.call_count
    poll()
    assert callback.call_count == calls > 10
