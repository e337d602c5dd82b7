"""A ledger finds what is left to do in a file that an earlier sweep has written."""

import contextlib
import shutil

import pytest
from launching import output, small_job

import hopper_mpi as hop
from hopper_mpi.jobs.job import load_job
from hopper_mpi.runtime.ledger import open_ledger

POINT = {"theta": "0.3pi", "setups": "antipodal", "grid": "healpix:12", "sharpen": True}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    job = small_job(tmp_path_factory.mktemp("ledger"), **POINT)
    hop.sweep(job)
    return output(job)


@pytest.fixture
def left(swept, tmp_path):
    """Return the tasks that are left, once these keys of the job are changed."""

    def tasks(**keys):
        job = small_job(tmp_path, **POINT | keys)
        shutil.copy(swept, output(job))
        with contextlib.ExitStack() as stack:
            return open_ledger(load_job(job), stack).begin(ranks=1)

    return tasks


def test_a_finished_job_has_nothing_left(left):
    assert left() == []


def test_an_added_seed_is_the_only_search_that_is_left(left):
    assert [task.seed for task in left(seed=[1, 2]) if task.stage.name == "search"] == [2]


def test_an_added_seed_leaves_the_other_seeds_outline_as_it_is(left):
    assert "outline" not in [task.stage.name for task in left(seed=[1, 2])]


def test_opening_a_ledger_warns_of_a_grid_that_is_marginal(tmp_path, capsys):
    job = load_job(small_job(tmp_path, theta="0.1pi"))
    with contextlib.ExitStack() as stack:
        open_ledger(job, stack)
    assert "warning:" in capsys.readouterr().err


def test_the_mirror_image_of_a_bare_result_gets_its_outline(tmp_path):
    keys = {"setups": "two_lawn", "grid": "healpix:12", "effort": "quick", "bound": False}
    hop.sweep(theta="0.3pi", sharpen=False, output=tmp_path / "a.h5", **keys)
    (image,) = hop.sweep(theta="0.7pi", output=tmp_path / "a.h5", **keys)
    assert image.outline is not None
