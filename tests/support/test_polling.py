from unittest.mock import Mock

import pytest
from launching import small_job, sweep
from programs import patches

from hopper_mpi import optimise
from hopper_mpi.support.polling import poll, polling_with


@pytest.mark.slow
def test_the_master_serves_another_team_in_the_middle_of_its_own_task(tmp_path):
    job = small_job(tmp_path, ranks_per_ladder=1)
    assert "Finished" in sweep(job, 2, patches=[patches.keep_master_busy])


def test_a_search_polls_often_and_only_while_asked():
    with polling_with(callback := Mock()):
        optimise("0.3pi", grid="healpix:16", effort="quick")
    calls = callback.call_count
    poll()
    assert calls > 10
    assert callback.call_count == calls
