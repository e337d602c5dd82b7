import shutil
from functools import partial

import pytest
from launching import PROGRAMS, finish, program, run, small_job, started, sweep
from programs import patches


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"theta": ["0.3pi", "0.01pi"]}, "Use healpix:196"), ({"efort": 1}, "Did you mean 'effort'")],
)
def test_bad_input_ends_every_rank_with_one_message(tmp_path, keys, message):
    text = sweep(small_job(tmp_path, **keys), 3, status=2)
    assert text.count(message) == 1
    assert "Traceback" not in text
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize("rank", [0, 1, 2])
@pytest.mark.slow
def test_an_exception_on_any_rank_ends_them_all(tmp_path, rank):
    fault = partial(patches.fail_in_descent, rank)
    text = sweep(small_job(tmp_path, ranks_per_ladder=2), 3, status=1, patches=[fault])
    assert f"error on rank {rank}: ZeroDivisionError" in text


@pytest.mark.parametrize("package", ["numba", "mpi4py"])
def test_a_broken_package_on_one_rank_ends_them_all(tmp_path, package):
    shutil.copy(PROGRAMS / "broken_package.py", tmp_path / f"{package}.py")
    fault = partial(patches.import_first_from, tmp_path, rank=1)
    assert "a broken install" in sweep(small_job(tmp_path), 3, status=1, patches=[fault])


def with_an_mpi_error(folder, stall_after):
    job = small_job(folder, stall_after=stall_after, ranks_per_ladder=3)
    return program("sweep_with_an_mpi_error", "sweep", job, ranks=3)


def test_an_mpi_error_is_printed_before_any_stall_and_term_then_ends_the_run(tmp_path):
    with started(with_an_mpi_error(tmp_path, "4min"), {"FREEZE": "1"}) as process:
        assert any("error on rank 1: MPI failed" in line for line in process.stdout)
        process.terminate()
        assert "Nothing was heard" not in finish(process, 75)


@pytest.mark.slow
def test_an_mpi_error_with_no_rank_lost_is_a_failure_whatever_the_stall_limit(tmp_path):
    assert "Traceback" not in run(with_an_mpi_error(tmp_path, "1h"), status=1)


@pytest.mark.slow
def test_an_mpi_error_beside_a_lost_rank_names_that_rank_and_can_be_resumed(tmp_path):
    text = run(with_an_mpi_error(tmp_path, "6s"), status=75, env={"FREEZE": "1"})
    assert "from rank 2 on" in text
