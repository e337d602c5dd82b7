import h5py
import pytest
from known import changed
from launching import output, searched, small_job, sweep

from hopper_mpi import Results, bound, load_results
from hopper_mpi.store.collection import Collection


@pytest.mark.parametrize("kind", ["text", "hdf5"])
def test_someone_elses_file_is_left_alone(tmp_path, kind):
    job = small_job(tmp_path)
    if kind == "text":
        output(job).write_text("my thesis")
    else:
        with h5py.File(output(job), "w") as file:
            file["data"] = [1, 2]
    before = output(job).read_bytes()
    assert "Choose another output" in sweep(job, status=2)
    assert output(job).read_bytes() == before


def test_a_journal_counts_only_for_its_own_file(tmp_path):
    one, other = (searched(theta, grid="healpix:8", effort="quick") for theta in (0.9, 1.2))
    with Collection(path := tmp_path / "a.h5") as collection:
        collection.add_grid(one.grid)
        collection.put(one)
    assert len(load_results(path)) == 1
    Results([other]).save(tmp_path / "b.h5")
    (tmp_path / "b.h5").replace(path)
    assert [result.theta for result in load_results(path)] == [1.2]


def test_a_deleted_files_journal_is_cleared(tmp_path):
    result = searched(0.9, grid="healpix:8", effort="quick")
    with Collection(path := tmp_path / "a.h5") as collection:
        collection.add_grid(result.grid)
        collection.put(result)
        assert len(list(collection.workspace.journal)) == 1
    path.unlink()
    with Collection(path) as collection:
        assert list(collection.workspace.journal) == []


def test_a_first_bound_is_a_gain_and_the_same_again_is_not(tmp_path):
    result = searched(0.9, grid="healpix:8", effort="quick")
    bounded = bound(result)
    with Collection(tmp_path / "a.h5") as collection:
        collection.add_grid(result.grid)
        gains = [collection.put(one) for one in (result, result, bounded, bounded)]
    assert gains == [True, False, True, False]


@pytest.mark.parametrize(
    ("most", "sites", "waiting"), [(9, 1e9, 9), (99, 6.5 * 768, 6), (99, 0, 3)]
)
def test_a_crowded_journal_is_published_before_it_is_due(
    tmp_path, monkeypatch, most, sites, waiting
):
    limits = {"_FEW": 3, "_MODEST": most, "_MODEST_SITES": sites, "_COPYING_SHARE": 1e-12}
    for name, value in limits.items():
        monkeypatch.setattr(f"hopper_mpi.store.collection.{name}", value)
    result, counts = searched(0.9, grid="healpix:8", effort="quick"), []
    with Collection(tmp_path / "a.h5") as collection:
        collection.add_grid(result.grid)
        for n in range(waiting + 1):
            collection.put(changed(result, theta=0.9 + n / 100))
            collection.publish_if_due()
            counts.append(len(list(collection.workspace.journal)))
    assert counts == [*range(1, waiting + 1), 0]
