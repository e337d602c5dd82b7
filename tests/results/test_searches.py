"""Every search is kept whole, in any order of sweeps, merges, kills and resumes."""

import itertools
import math
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from launching import kill, output, running, small_job, sweep, wait_until

import hopper_mpi as hop
from hopper_mpi.api.merging import merge
from hopper_mpi.cli.main import main
from hopper_mpi.results.searches import RECORDS, records_of
from hopper_mpi.store import collection, journal, trees
from hopper_mpi.store.collection import Collection

pytestmark = pytest.mark.slow

POINT = {"theta": "0.33pi", "grid": "healpix:16", "effort": "quick", "bound": False}
SEEDS = (1, 2, 3)
DATA = Path(__file__).parents[1] / "data"


def kept(path):
    """Return all that must not depend on the order."""
    (result,) = hop.load_results(path)
    rows = result.searches().drop(columns="seconds").to_dict("records")
    return (
        result.lawns.tobytes(),
        result.outline.vertices.tobytes(),
        rows,
        hop.analyze(result).row(),
    )


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """Make a file for each seed."""
    folder = tmp_path_factory.mktemp("alone")
    for seed in SEEDS:
        hop.sweep(seed=seed, output=folder / f"{seed}.h5", **POINT)
    return [folder / f"{seed}.h5" for seed in SEEDS]


@pytest.fixture(scope="module")
def together(tmp_path_factory):
    path = tmp_path_factory.mktemp("together") / "all.h5"
    hop.sweep(seed=SEEDS, output=path, **POINT)
    return path


def test_a_point_has_the_best_of_each_lawn_and_the_sum_of_the_hits(alone, together):
    each = [hop.analyze(*hop.load_results(path)) for path in alone]
    one = hop.analyze(*hop.load_results(together))
    assert one.probability == max(own.probability for own in each)
    assert one.grid_probability == max(own.grid_probability for own in each)
    assert one.anneals == sum(own.anneals for own in each)
    assert one.hits >= max(each, key=lambda own: own.probability).hits


def test_hits_add_up_where_all_seeds_find_one_shape(tmp_path):
    (result,) = hop.sweep(seed=SEEDS, output=tmp_path / "a.h5", **POINT | {"theta": "0.43pi"})
    assert result.searches().hits.min() > 0
    assert hop.analyze(result).hits == result.searches().hits.sum()


def test_each_row_is_what_that_search_finds_alone(alone, together):
    assert kept(together)[2] == [row for path in alone for row in kept(path)[2]]


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_files_merge_to_the_same_result_in_any_order(alone, together, order, tmp_path):
    merge([alone[n] for n in (*order, order[0])], tmp_path / "merged.h5")
    assert kept(tmp_path / "merged.h5") == kept(together)


def test_sweeps_that_extend_a_merged_file_give_the_result_of_one_sweep(alone, together, tmp_path):
    merge([alone[2]], path := tmp_path / "a.h5")
    for seed in (2, (3, 1)):
        hop.sweep(seed=seed, output=path, **POINT)
    assert kept(path) == kept(together)


def test_an_outline_is_turned_onto_a_lawn_from_another_search():
    keys = {"theta": "0.43pi", "grid": "healpix:24", "effort": "quick", "bound": False}
    good_outline, other = (hop.optimise(seed=seed, **keys) for seed in (1, 2))
    good_lawn = replace(other, grid_probability=0.9, outline=None, sharp_probability=None)
    assert (good_outline.sample(other.grid.points) == other.lawns).mean() < 0.8
    both = hop.Result(**vars(collection.combined(good_outline, good_lawn)))
    assert (both.sample(other.grid.points) == other.lawns).mean() > 0.97


def test_a_killed_sweep_resumes_to_the_same_result_on_other_ranks(together, tmp_path):
    job = small_job(
        tmp_path, **POINT | {"seed": list(SEEDS), "setups": "antipodal", "sharpen": True}
    )
    with running(job) as process:
        wait_until(lambda: list(tmp_path.glob("*.work/journal/*.npz")))
        kill(process)
    assert len(hop.load_results(output(job))[0].searches()) < len(SEEDS)
    sweep(job, 2)
    assert kept(output(job)) == kept(together)


def test_a_record_is_never_changed(alone, tmp_path):
    path = shutil.copy(alone[0], tmp_path)
    ((name, before),) = records_of(hop.load_results(path)[0]).items()
    hop.sweep(seed=[1, 2], output=path, **POINT | {"theta": "0.33pi, 0.34pi"})
    np.testing.assert_equal(records_of(hop.load_results(path)[0])[name], before)


@pytest.mark.filterwarnings("ignore:.*ladder")
def test_no_ladder_is_lost(tmp_path):
    keys = {"theta": "0.8pi", "grid": "healpix:10", "effort": "quick", "sweeps": 20}
    keys |= {"sharpen": False, "bound": False, "output": tmp_path / "a.h5"}
    for temperatures, seed in (([0.5, 0.52], 1), ([0.2, 0.22], [1, 2]), ([0.5, 0.52], 1)):
        (result,) = hop.sweep(temperatures=temperatures, seed=seed, **keys)
    hottest = result.thermodynamics().groupby(["ladder", "seed"]).temperature.max()
    assert hottest.to_dict() == {(1, 1): 0.22, (2, 1): 0.52, (3, 2): 0.22}


def test_a_key_with_an_older_presets_value_is_a_new_search(alone, tmp_path):
    path = shutil.copy(alone[0], tmp_path)
    assert len(hop.sweep(output=path, start_sweeps=40, **POINT)[0].searches()) == 2
    assert len(hop.sweep(output=path, start_sweeps=20, **POINT)[0].searches()) == 2


def test_storing_a_search_reads_and_writes_no_earlier_record(alone, tmp_path, monkeypatch):
    (result,) = hop.load_results(alone[0])
    (record,) = records_of(result).values()
    sizes = []

    def put(store, seed):
        own = {RECORDS: {f"{seed:012x}-quick": record | {"seed": seed}}}
        store.put(store.adopted(replace(result, details=result.details | own)))

    def counted(function):
        return lambda *given, **keys: sizes.append(1) or function(*given, **keys)

    with Collection(tmp_path / "a.h5") as store:
        monkeypatch.setattr(trees, "read_array", counted(trees.read_array))
        monkeypatch.setattr(journal, "merged_records", counted(journal.merged_records))
        reads = []
        for seed in range(12):
            sizes.clear()
            put(store, seed)
            reads.append(len(sizes))
            store.publish() if seed % 4 == 1 else None
        assert reads[3] == reads[7] == reads[11]
        assert len(hop.load_results(tmp_path / "a.h5")[0].searches()) == 12


def test_a_damaged_batch_of_records_has_its_point_searched_again(alone, tmp_path, capsys):
    with Collection(path := tmp_path / "a.h5") as store:
        store.put(store.adopted(hop.load_results(alone[0])[0]))
    (batch,) = tmp_path.glob("*.work/records/*.npz")
    batch.write_bytes(b"damaged")
    assert len(hop.sweep(output=path, **POINT)[0].searches()) == 1
    assert "is damaged" in capsys.readouterr().err


def test_an_older_result_shows_its_search_and_keeps_it_beside_a_new_one(tmp_path, monkeypatch):
    shutil.copytree(DATA / "release-0.4", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    before = hop.load_results("job.h5")[0]
    (row,) = before.searches().itertuples()
    assert row.seed == 1
    assert row.grid_probability == before.grid_probability
    assert hop.analyze(before).origin is None
    theta = f"{before.theta / math.pi:g}pi"
    (after,) = hop.sweep("job.yaml", theta=theta, seed=[1, 2], transitions=False)
    assert after.searches().seed.tolist() == [1, 2]
    assert after.searches().grid_probability[0] == before.grid_probability


def test_a_search_that_is_sharpened_later_keeps_its_starts(alone, tmp_path):
    keys = POINT | {"seed": 9, "starts": alone[2]}
    hop.sweep(output=tmp_path / "at_once.h5", **keys)
    hop.sweep(output=tmp_path / "later.h5", sharpen=False, **keys)
    (later,) = hop.sweep(output=tmp_path / "later.h5", **keys)
    assert (
        later.searches().probability[0] == hop.load_results(tmp_path / "at_once.h5")[0].probability
    )


def as_release_0_4_wrote_it(path, seeds):
    with h5py.File(path, "r+") as file:
        (group,) = file["results/antipodal"].values()
        del group[RECORDS]
        group["seeds/seed"] = seeds
        group["seeds/probability"] = [group.attrs["probability"]] * len(seeds)


def test_an_older_search_is_sharpened_by_its_own_settings_for_every_seed(tmp_path, monkeypatch):
    path = tmp_path / "a.h5"
    hop.sweep(output=path, seed=[1, 2], sharpen=False, structured_starts=False, **POINT)
    as_release_0_4_wrote_it(path, [1, 2])
    monkeypatch.setattr("hopper_mpi.outlines.formulas._listed", None)
    assert main(["sharpen", str(path), "--effort", "quick"]) == 0
    assert hop.load_results(path)[0].searches().origin.tolist() == ["anneal", "anneal"]
