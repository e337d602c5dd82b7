import os
import subprocess
from functools import partial

import pytest
from launching import (
    calling,
    lawns_of,
    small_job,
    sweep,
)
from programs import patches
from programs.small_kernel import print_argument_type, print_cache_hits_and_nogil, print_sum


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
        cache.touch()  # This is a file, since root may write in any folder.
    else:
        subprocess.run(calling(print_sum), env=env, check=True, capture_output=True)
        (entry,) = cache.rglob("*.nbc")
        entry.write_bytes(entry.read_bytes()[:100])
    done = subprocess.run(calling(print_sum), env=env, capture_output=True, text=True)
    assert done.stdout == "4\n"
    assert done.stderr.count("warning: ") == (state == "damaged")


def test_a_warm_cache_is_read_where_nothing_can_be_written(tmp_path):
    calls = [print_sum, print_cache_hits_and_nogil]
    env = os.environ | {"HOPPER_MPI_CACHE": str(tmp_path)}
    cold = subprocess.check_output(calling(*calls), env=env, text=True)
    assert cold == "4\n0 True\n"
    warm = subprocess.check_output(calling(patches.forbid_new_files, *calls), env=env, text=True)
    assert warm == "4\n1 True\n"


@pytest.mark.parametrize(
    "change",
    [
        patches.remove_numbas_cache_class,
        patches.remove_numbas_cache_loader,
        patches.change_numbas_cache_arguments,
        patches.remove_numbas_runtime,
    ],
)
@pytest.mark.slow
def test_a_change_inside_numba_costs_only_the_cache(change):
    done = subprocess.run(calling(change, print_sum), capture_output=True, text=True)
    assert done.stdout == "4\n", done.stderr
    assert done.stderr.count("compiles afresh") == 1, done.stderr


def test_a_signature_never_gets_the_code_of_another(tmp_path):
    """Two cold processes that race can leave the index of one beside the data of the other."""

    def run(cache, *calls):
        env = os.environ | {"HOPPER_MPI_CACHE": str(tmp_path / cache)}
        return subprocess.check_output(calling(*calls), env=env, text=True)

    assert float(run("a", print_sum)) == 4
    assert float(run("b", partial(print_sum, 1.0, 3.0))) == 4
    (ours,), (theirs,) = ((tmp_path / name).rglob("*.nbc") for name in "ab")
    ours.write_bytes(theirs.read_bytes())
    assert run("a", print_sum, print_argument_type) == "4\nint64\n"
