import errno

import h5py
import numpy as np
import pytest
from launching import output, small_job, sweep
from oracles import plain_probability, random_lawns, write_plainly

import hopper_mpi as hop
from hopper_mpi import InputError, build_grid, load_results
from hopper_mpi.store import reader

ONE = {"theta": "0.3pi", "setups": "antipodal"}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    job = small_job(tmp_path_factory.mktemp("habits"), **ONE)
    sweep(job)
    return output(job)


def test_a_stale_handle_is_opened_again(results, monkeypatch):
    read, failures = (
        reader.read_tree,
        [OSError(errno.ESTALE, "Stale"), KeyError("read failed, errno = 116")],
    )

    def flaky(*arguments):
        if failures:
            raise failures.pop()
        return read(*arguments)

    monkeypatch.setattr(reader, "read_tree", flaky)
    assert len(hop.load_results(results)) == 1
    assert failures == []


POINTS = build_grid("healpix:4").points


def random_results(seed, angles):
    rng = np.random.default_rng(seed)
    lawns = [random_lawns(POINTS, "antipodal", rng) for _ in angles]
    pairs = zip(angles, lawns, strict=True)
    return [("antipodal", t, plain_probability(POINTS, one, t), one) for t, one in pairs]


def test_unreadable_files_are_explained(tmp_path):
    path = write_plainly(tmp_path / "a.h5", POINTS, random_results(1, [1.0]))
    (tmp_path / "cut.h5").write_bytes(path.read_bytes()[:3000])
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    for name, message in [("a", "Upgrade"), ("cut", "damaged"), ("none", "no results file")]:
        with pytest.raises(InputError, match=message):
            load_results(tmp_path / f"{name}.h5")
