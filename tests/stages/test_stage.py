"""A stage from outside the package is run, stored, resumed and shown."""

from functools import partial

import pytest
from launching import finish, output, running, small_job, sweep
from programs import patches
from programs.northern_stage import add_northern_stage

from hopper_mpi import load_results
from hopper_mpi.search.settings import ALGORITHM


@pytest.fixture
def command(tmp_path):
    def run(*words, status=0):
        with running(words, patches=[add_northern_stage]) as process:
            return finish(process, status)

    return run


@pytest.mark.slow
def test_a_users_own_stage_is_planned_run_resumed_and_shown(tmp_path, command):
    job = small_job(tmp_path, theta="0.3pi", ranks_per_ladder=2)
    assert "3 northern" in command("plan", job)
    sweep(job, 2, status=75, patches=[partial(add_northern_stage, stop_at=400)])
    assert "Northern sites: 0 of 3" in command("status", output(job))
    sweep(job, 3, patches=[add_northern_stage])
    results = load_results(output(job))
    parts = [result.details["stages"]["northern"] for result in results]
    assert [part["northern"] for part in parts] == [r.lawns[0, :864].sum() for r in results]
    assert sorted(part["resumed_from"] for part in parts) == [0, 0, 408]
    assert "Northern sites: 3 of 3" in command("status", output(job))

    finished = output(job).read_bytes()
    sweep(job, patches=[add_northern_stage])
    assert output(job).read_bytes() == finished


@pytest.mark.slow
def test_a_newer_algorithm_searches_again_only_when_asked(tmp_path):
    job = small_job(tmp_path, theta="0.3pi")
    newer = [patches.raise_search_version]
    sweep(job)
    assert {result.details["algorithm"] for result in load_results(output(job))} == {ALGORITHM}
    assert "of which 3 are done" in sweep(job, patches=newer)
    job = small_job(tmp_path, theta="0.3pi", search_again=True)
    assert "of which 3 are done" in sweep(job)
    assert "of which 0 are done" in sweep(job, patches=newer)
    assert "of which 3 are done" in sweep(job, patches=newer)
