import pytest
from launching import (
    small_job,
    sweep,
)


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
def test_an_exception_on_any_rank_ends_them_all(tmp_path, rank):
    prelude = f"""
from mpi4py import MPI
from hopper_mpi.search.sweeps.system import SpinSystem
if MPI.COMM_WORLD.rank == {rank}:
    SpinSystem.descend = lambda *_: 1 / 0"""
    text = sweep(small_job(tmp_path, ranks_per_ladder=2), 3, status=1, prelude=prelude)
    assert f"error on rank {rank}: ZeroDivisionError" in text


@pytest.mark.parametrize("package", ["numba", "mpi4py"])
def test_a_broken_package_on_one_rank_ends_them_all(tmp_path, package):
    (tmp_path / f"{package}.py").write_text("raise SyntaxError('a broken install')")
    prelude = (
        f"import os, sys\nif os.environ['PMI_RANK'] == '1': sys.path.insert(0, {str(tmp_path)!r})"
    )
    assert "a broken install" in sweep(small_job(tmp_path), 3, status=1, prelude=prelude)
