"""The same promises hold, whichever writer makes the file."""

import shutil
import subprocess
from functools import partial

import h5py
import pytest
from launching import (
    finish,
    lawns_of,
    output,
    running,
    small_job,
    sweep,
    wait_until,
)
from programs import patches

from hopper_mpi import build_grid, load_results, verify

pytestmark = pytest.mark.writers

HAS_MPIO = h5py.get_config().mpi

NEEDS_MPIO = pytest.mark.skipif(not HAS_MPIO, reason="needs parallel h5py, which .ci/run builds")


@pytest.fixture(params=["serial", pytest.param("mpio", marks=NEEDS_MPIO)])
def writer(request):
    return request.param


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    job = small_job(tmp_path_factory.mktemp("alone"), writer="serial")
    sweep(job)
    return job


def layout(path):
    entries = {}

    def note(name, item):
        if not name.startswith("runs/"):
            entries[name] = (getattr(item, "shape", 0), getattr(item, "dtype", 0), set(item.attrs))

    with h5py.File(path) as file:
        file.visititems(note)
    return entries


def recorded_writer(job):
    with h5py.File(output(job)) as file:
        return file.attrs["writer"]


@pytest.mark.slow
def test_each_writer_gives_the_same_layout_and_records_the_run(alone, tmp_path, writer):
    job = small_job(tmp_path, writer=writer)
    sweep(job, 3)
    assert recorded_writer(job) == writer
    assert lawns_of(job) == lawns_of(alone)
    assert layout(output(job)) == layout(output(alone))
    with h5py.File(output(job)) as file:
        (run,) = file["runs"].values()
        assert run.attrs["job"] == job.read_text()
        assert run.attrs["ranks"] == 3
        assert "numba" in run["versions"].attrs
    if shutil.which("h5dump"):
        assert b"probability" in subprocess.check_output(["h5dump", "-H", output(job)])


def test_large_arrays_are_compressed_with_gzip_alone_and_read_back_whole(tmp_path, writer):
    job = small_job(tmp_path, theta="0.3pi", setups="two_lawn", grid="healpix:64", writer=writer)
    sweep(job, 2)
    with h5py.File(output(job)) as file:
        (group,) = file["results/two_lawn"].values()
        assert group["lawns"].compression == "gzip"
        assert group["lawns"].id.get_storage_size() < group["lawns"].nbytes / 10
        assert (file["grids/healpix:64/points"][()] == build_grid("healpix:64").points).all()
    assert verify(output(job)) == []


def test_the_writer_is_chosen_automatically_and_an_impossible_one_is_refused(tmp_path):
    job = small_job(tmp_path, theta="0.3pi")
    sweep(job, 2)
    assert recorded_writer(job) == ("mpio" if HAS_MPIO else "serial")
    text = sweep(small_job(tmp_path, "forced", writer="mpio"), status=0 if HAS_MPIO else 2)
    assert HAS_MPIO or "needs an MPI build of h5py" in text


def test_a_kill_in_mid_write_loses_nothing(alone, tmp_path, writer):
    job = small_job(tmp_path, writer=writer)
    with running(job, 2, patches=[patches.die_while_writing]) as process:
        process.communicate(timeout=120)
    assert process.returncode != 0
    assert lawns_of(job).keys() <= lawns_of(alone).keys()
    assert len(load_results(output(job))) == 9
    assert "of which 9 are done" in sweep(job, 2)
    assert lawns_of(job) == lawns_of(alone)
    assert not job.with_suffix(".h5.work").exists()


@pytest.mark.parametrize("method", ["publish", "rewrite"])
@pytest.mark.slow
def test_a_failed_write_is_explained_and_loses_nothing(tmp_path, writer, method):
    job = small_job(tmp_path, theta="0.3pi", writer=writer)
    sweep(job)
    before = lawns_of(job)
    full_disk = partial(patches.limit_file_size, method, size=9000)
    small_job(tmp_path, theta=["0.3pi", "0.8pi"], writer=writer)
    text = sweep(job, 2, status=1, patches=[full_disk])
    assert "What was saved before is intact" in text
    assert "Traceback" not in text
    assert before.items() <= lawns_of(job).items()
    sweep(job, 2)
    assert len(lawns_of(job)) == 6


@pytest.mark.slow
def test_readers_never_disturb_a_sweep(alone, tmp_path, writer):
    job = small_job(tmp_path, writer=writer)
    counts = []
    with running(job, 2) as process:
        wait_until(output(job).exists)
        with h5py.File(output(job)):  # The file is held open, with its lock, throughout.
            while process.poll() is None:
                counts.append(len(load_results(output(job))))
        finish(process)
    assert counts == sorted(counts)
    assert lawns_of(job) == lawns_of(alone)
