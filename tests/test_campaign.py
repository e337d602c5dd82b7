"""Sweeps under a real mpiexec."""

import math
import os
import pty
import subprocess
import sys

import pytest
from launching import SETUPS, command, lawns_of, output, small_job, sweep
from oracles import antipodes, plain_probability, read_plainly

from hopper_mpi import load_results, optimise

#: Soft lawns, a ladder, and a second pass.
MIXED = {"theta": ["0.3pi", "0.45pi", "0.47pi"], "grid": "healpix:24"}


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    job = small_job(tmp_path_factory.mktemp("alone"), **MIXED)
    sweep(job)
    return job


@pytest.mark.parametrize(("ranks", "per_ladder"), [(2, None), (3, 3), (5, None)])
def test_any_number_of_ranks_gives_the_same_bits(alone, tmp_path, ranks, per_ladder):
    job = small_job(tmp_path, **MIXED, **{"ranks_per_ladder": per_ladder} if per_ladder else {})
    assert f"Ranks: {ranks}." in sweep(job, ranks)
    assert lawns_of(job) == lawns_of(alone)


def test_the_second_pass_keeps_other_setups_above_antipodal(alone):
    found = lawns_of(alone)
    assert len(found) == 9
    assert all(p >= found["antipodal", angle][0] for (_, angle), (p, _) in found.items())
    polished = [r for r in load_results(output(alone)) if "second_pass" in r.details]
    assert polished
    for result in polished:
        first = optimise(result.theta, result.setup, result.grid, effort="quick").probability
        assert result.probability - first == pytest.approx(result.details["second_pass"]["gain"])


def test_the_file_is_right_by_the_definition(tmp_path):
    job = small_job(tmp_path, theta=["0", "0.3pi", "pi/2", "0.7pi", "pi"], grid="healpix:9")
    text = sweep(job, 2)
    results = read_plainly(output(job))
    assert len(results) == 15
    for (setup, angle), (stored, lawns, points) in results.items():
        assert (2 * lawns.sum(axis=1) == len(points)).all()
        assert setup == "non_antipodal" or (lawns != lawns[:, antipodes(points)]).all()
        if 0 < angle < 1:
            assert abs(stored - plain_probability(points, lawns, angle * math.pi)) < 1e-9
        assert f"{stored:.7f}" in text
    assert [results[setup, 1][0] for setup in SETUPS] == [0, 1, 1]
    assert sum(result.analytic for result in load_results(output(job))) == 6
    assert "\x1b" not in text
    assert sorted(path.name for path in tmp_path.iterdir()) == ["job.h5", "job.yaml"]


def test_a_changed_job_extends_the_campaign(tmp_path):
    job = small_job(tmp_path, theta="0.45pi", sweeps=1, start_sweeps=1, structured_starts=False)
    sweep(job)
    poor, untouched = lawns_of(job), output(job).read_bytes()
    assert "of which 3 are done" in sweep(job)
    assert output(job).read_bytes() == untouched
    sweep(small_job(tmp_path, theta=["0.45pi", "0.8pi"], seed=2))
    better = lawns_of(job)
    assert len(better) == 6
    assert all(better[key][0] >= poor[key][0] for key in poor)
    assert any(better[key][0] > poor[key][0] for key in poor)
    sweep(small_job(tmp_path, theta="0.45pi", seed=3, sweeps=1, method="anneal"))
    assert all(lawns_of(job)[key][0] >= better[key][0] for key in better)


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
from hopper_mpi.search.kernel.level import Level
if MPI.COMM_WORLD.rank == {rank}:
    Level.descend = lambda *_: 1 / 0"""
    text = sweep(small_job(tmp_path, ranks_per_ladder=2), 3, status=1, prelude=prelude)
    assert f"error on rank {rank}: ZeroDivisionError" in text


@pytest.mark.parametrize("variable", ["SLURM_STEP_NUM_TASKS", "OMPI_COMM_WORLD_SIZE"])
def test_the_wrong_launcher_is_refused(tmp_path, variable):
    assert "--mpi=pmi" in sweep(small_job(tmp_path), status=2, env={variable: "4"})
    assert len(list(tmp_path.iterdir())) == 1


def test_one_process_needs_no_mpi_and_uses_one_thread(tmp_path):
    prelude = """
import atexit, os, sys
sys.modules["mpi4py"] = None
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    del os.environ[name]
atexit.register(lambda: print("threads", len(os.listdir("/proc/self/task"))))"""
    job = small_job(tmp_path)
    text = sweep(job, prelude=prelude, env={"SLURM_NTASKS": "4"})
    assert len(lawns_of(job)) == 9
    assert "threads 1\n" in text or sys.platform != "linux"


@pytest.mark.slow
def test_ranks_start_together_on_a_cold_cache(tmp_path):
    job = small_job(tmp_path, setups="antipodal")
    assert "Compiling" in sweep(job, 4, env={"HOPPER_MPI_CACHE": str(tmp_path / "cache")})
    assert len(lawns_of(job)) == 3
    assert list((tmp_path / "cache").rglob("*.nbc"))


@pytest.mark.parametrize("state", ["unwritable", "damaged"])
def test_a_broken_cache_costs_only_a_compilation(tmp_path, state):
    code = "from hopper_mpi.grids.blocks import _count_above as f; import numpy as n; "
    code += "print(f(n.arange(9.)[::-1].copy(), 4.5))"
    cache = tmp_path / "cache"
    env = os.environ | {"HOPPER_MPI_CACHE": str(cache)}
    if state == "unwritable":
        cache.touch()  # a file, since root may write in any folder
    else:
        subprocess.run([sys.executable, "-c", code], env=env, check=True, capture_output=True)
        (entry,) = cache.rglob("*.nbc")
        entry.write_bytes(entry.read_bytes()[:100])
    assert subprocess.check_output([sys.executable, "-c", code], env=env, text=True) == "4\n"


@pytest.mark.skipif(sys.platform != "linux", reason="mpiexec's terminal is found through /proc")
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_terminal_gets_a_bar(tmp_path, ranks):
    reader, terminal = pty.openpty()
    line, env = command("sweep", small_job(tmp_path), ranks=ranks), os.environ | {"TERM": "xterm"}
    with subprocess.Popen(line, stdin=subprocess.DEVNULL, stdout=terminal, env=env) as process:
        os.close(terminal)
        shown = b""
        with pytest.raises(OSError), os.fdopen(reader, "rb", 0) as screen:
            while True:
                shown += screen.read(4096)
    assert process.returncode == 0
    assert "━" in shown.decode()
    assert b" left" in shown
