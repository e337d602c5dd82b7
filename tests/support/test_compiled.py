import os
import subprocess
import sys

import pytest
from launching import (
    lawns_of,
    small_job,
    sweep,
)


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


def test_a_warm_cache_is_read_where_nothing_can_be_written(tmp_path):
    code = "from hopper_mpi.grids.blocks import _count_above as f; import numpy as n; "
    code += (
        "f(n.arange(9.), 4.5); print(sum(f.stats.cache_hits.values()), f.targetoptions['nogil'])"
    )
    deny = "import os, tempfile; "
    deny += "os.mkdir = os.makedirs = tempfile.TemporaryFile = lambda *a, **k: open('/'); "
    env = os.environ | {"HOPPER_MPI_CACHE": str(tmp_path)}
    found = [
        subprocess.check_output([sys.executable, "-c", one], env=env, text=True)
        for one in (code, deny + code)
    ]
    assert found == ["0 True\n", "1 True\n"]


@pytest.mark.parametrize(
    "change",
    [
        "del caching.CompileResultCacheImpl",
        "del caching.Cache._load_overload",
        "caching.Cache.__init__ = lambda self, function, news: None",
        "del runtime.rtsys",
    ],
)
def test_a_change_inside_numba_costs_only_the_cache(change):
    code = f"""from numba.core import caching, runtime
import numba.core.cpu, numpy
{change}
from hopper_mpi.grids.blocks import _count_above
print(_count_above(numpy.arange(9.0)[::-1].copy(), 4.5))"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr.count("compiles afresh")) == ("4\n", 1), done.stderr
