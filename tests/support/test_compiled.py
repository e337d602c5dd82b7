import os
import subprocess
import sys

import pytest
from launching import (
    lawns_of,
    small_job,
    sweep,
)

CALL = """import numpy
from hopper_mpi.search.sweeps.moves import alignment as f
print(f(numpy.ones((1, 2), int), numpy.array([[1, 3]]), False))
"""


@pytest.mark.slow
def test_ranks_start_together_on_a_cold_cache(tmp_path):
    job = small_job(tmp_path, setups="antipodal")
    assert "Compiling" in sweep(job, 4, env={"HOPPER_MPI_CACHE": str(tmp_path / "cache")})
    assert len(lawns_of(job)) == 3
    assert list((tmp_path / "cache").rglob("*.nbc"))


@pytest.mark.slow
@pytest.mark.parametrize("state", ["unwritable", "damaged"])
def test_a_broken_cache_costs_only_a_compilation(tmp_path, state):
    cache = tmp_path / "cache"
    env = os.environ | {"HOPPER_MPI_CACHE": str(cache)}
    if state == "unwritable":
        cache.touch()  # a file, since root may write in any folder
    else:
        subprocess.run([sys.executable, "-c", CALL], env=env, check=True, capture_output=True)
        (entry,) = cache.rglob("*.nbc")
        entry.write_bytes(entry.read_bytes()[:100])
    done = subprocess.run([sys.executable, "-c", CALL], env=env, capture_output=True, text=True)
    assert done.stdout == "4\n"
    assert done.stderr.count("warning: ") == (state == "damaged")


def test_a_warm_cache_is_read_where_nothing_can_be_written(tmp_path):
    code = CALL + "print(sum(f.stats.cache_hits.values()), f.targetoptions['nogil'])"
    deny = "import os, tempfile; "
    deny += "os.mkdir = os.makedirs = tempfile.TemporaryFile = lambda *a, **k: open('/'); "
    env = os.environ | {"HOPPER_MPI_CACHE": str(tmp_path)}
    found = [
        subprocess.check_output([sys.executable, "-c", one], env=env, text=True)
        for one in (code, deny + code)
    ]
    assert found == ["4\n0 True\n", "4\n1 True\n"]


@pytest.mark.parametrize(
    "change",
    [
        "del caching.CompileResultCacheImpl",
        "del caching.Cache._load_overload",
        "caching.Cache.__init__ = lambda self, function, news: None",
        "del runtime.rtsys",
    ],
)
@pytest.mark.slow
def test_a_change_inside_numba_costs_only_the_cache(change):
    code = f"""from numba.core import caching, runtime
import numba.core.cpu
{change}
{CALL}"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr.count("compiles afresh")) == ("4\n", 1), done.stderr


def test_a_signature_never_gets_the_code_of_another(tmp_path):
    """Two cold processes that race can leave the index of one beside the data of the other."""
    floats = CALL.replace("[[1, 3]]", "[[1.0, 3.0]]")

    def run(code, cache):
        env = os.environ | {"HOPPER_MPI_CACHE": str(tmp_path / cache)}
        return subprocess.check_output([sys.executable, "-c", code], env=env, text=True)

    assert [float(run(CALL, "a")), float(run(floats, "b"))] == [4, 4]
    (ours,), (theirs,) = ((tmp_path / name).rglob("*.nbc") for name in "ab")
    ours.write_bytes(theirs.read_bytes())
    assert run(CALL + "print(f.signatures[0][1].dtype)", "a") == "4\nint64\n"
