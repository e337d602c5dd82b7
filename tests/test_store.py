import math
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from launching import lawns_of, output, small_job, sweep
from oracles import plain_probability, random_lawns, read_plainly, write_plainly

from hopper_mpi import InputError, build_grid, load_results
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.probability import probability
from hopper_mpi.model.setups import Setup, to_lawns
from hopper_mpi.search.migration import carried_lawns
from hopper_mpi.search.pipeline import Search
from hopper_mpi.search.regimes import recipe_for
from hopper_mpi.search.settings import make_settings
from hopper_mpi.store.archive import DamagedError, pack, unpack
from hopper_mpi.store.result import key_of
from hopper_mpi.team import Team

FORMAT_1 = Path(__file__).parent / "data" / "format-1"
POINTS = build_grid("healpix:4").points


def random_results(seed, angles):
    rng = np.random.default_rng(seed)
    lawns = [random_lawns(POINTS, "antipodal", rng) for _ in angles]
    pairs = zip(angles, lawns, strict=True)
    return [("antipodal", t, plain_probability(POINTS, one, t), one) for t, one in pairs]


def test_merge_keeps_the_better_lawn_at_each_point(cli, tmp_path):
    angles = np.linspace(1, 2, 8)
    a, b = random_results(1, angles), random_results(2, [*angles[2:], 2.3])
    files = (
        write_plainly(tmp_path / "a.h5", POINTS, a),
        write_plainly(tmp_path / "b.h5", POINTS, b, "h"),
    )
    assert cli("merge", *files, "-o", tmp_path / "all.h5")[0] == 0
    best = {theta: (p, lawns.tolist()) for _, theta, p, lawns in sorted(a + b, key=lambda r: r[2])}
    merged = load_results(tmp_path / "all.h5")
    assert {r.theta: (r.probability, r.lawns.tolist()) for r in merged} == best
    assert "Took 0" in cli("merge", files[0], "-o", tmp_path / "all.h5")[1]


def test_grids_are_told_apart_by_their_points(cli, tmp_path):
    results = random_results(1, [1.0])
    a = write_plainly(tmp_path / "a.h5", POINTS, results)
    b = write_plainly(tmp_path / "b.h5", POINTS[:, [1, 2, 0]], results)
    cli("merge", a, b, "-o", tmp_path / "all.h5")
    assert [result.grid.name for result in load_results(tmp_path / "all.h5")] == ["g", "g~2"]


def test_merge_refuses_a_false_probability(cli, tmp_path):
    ((setup, theta, _, lawns),) = random_results(1, [1.0])
    liar = write_plainly(tmp_path / "a.h5", POINTS, [(setup, theta, 0.9, lawns)])
    status, _, err = cli("merge", liar, "-o", tmp_path / "all.h5")
    assert (status, "It claims P = 0.9" in err) == (2, True)
    assert not (tmp_path / "all.h5").exists()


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


def test_unreadable_files_are_explained(tmp_path):
    path = write_plainly(tmp_path / "a.h5", POINTS, random_results(1, [1.0]))
    (tmp_path / "cut.h5").write_bytes(path.read_bytes()[:3000])
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    for name, message in [("a", "Upgrade"), ("cut", "damaged"), ("none", "no results file")]:
        with pytest.raises(InputError, match=message):
            load_results(tmp_path / f"{name}.h5")


def test_an_archive_is_whole_or_known_to_be_damaged():
    content = pack({"a": [1, 2.5, None], "b": np.arange(40)})
    for index in range(len(content)):
        damaged = bytearray(content)
        damaged[index] ^= 0x10
        try:
            data = unpack(bytes(damaged))
        except DamagedError:
            continue
        assert (data["a"], data["b"].tolist()) == ([1, 2.5, None], list(range(40)))


def test_format_1_opens_whole_and_resumes(tmp_path, monkeypatch):
    """The fixture was killed with a result in its file, one in its journal, and a checkpoint."""
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    job = tmp_path / "job.yaml"
    results = load_results(output(job))
    assert (len(read_plainly(output(job))), len(results)) == (1, 2)
    for result in results:
        exact = plain_probability(result.grid.points, result.lawns, result.theta)
        assert abs(result.probability - exact) < 1e-9
        assert result.details["diagnostics"]["ladder_0"]["temperatures"].shape[1] == 4
    prelude = """
from hopper_mpi.search.pipeline import Search
restore = Search.restore
Search.restore = lambda *a: (print("restored"), restore(*a))"""
    text = sweep(job, prelude=prelude)
    assert "of which 2 are done" in text
    assert "restored" in text
    assert "damaged" not in text
    assert len(lawns_of(job)) == 3
    for result in results:
        kept = lawns_of(job)[result.setup, round(result.theta / math.pi, 6)]
        assert kept == (result.probability, result.lawns.tobytes())


@pytest.mark.parametrize(
    "path", sorted((FORMAT_1 / "levels").iterdir()), ids=lambda path: path.stem
)
def test_the_lawns_of_format_1_checkpoints_are_carried_from_any_level(path):
    """Release 0.1.0 wrote these at 0.29π on healpix:26, each named for its setup and symmetry."""
    setup, symmetry = path.stem.split("-")
    grid, state, jump = build_grid("healpix:26"), unpack(path.read_bytes()), Jump.at(0.29 * math.pi)
    idle = {"structured_starts": False, "levels": False, "random_starts": 1, "sweeps": 1}
    settings = make_settings("quick", symmetry=int(symmetry) or None, **idle)
    recipe = recipe_for(Setup(setup), jump, grid.size, settings)
    colours = [
        np.unpackbits(one, axis=1, count=grid.size)
        for one in carried_lawns(state, recipe, grid).values()
    ]
    best = max(probability(grid, to_lawns(own), jump) for own in colours)
    assert best == pytest.approx(
        max(entry[1] for entry in state["cooled"] or state["pool"]), abs=4e-3
    )
    assert best > 0.715
    search = Search(recipe, grid, 1, Team())
    search.restore(state)
    assert search.run().probability > 0.72


def test_format_2_opens_whole_and_resumes(tmp_path, monkeypatch, cli):
    """Its sweeps were stopped in a search and in sharpening, after outlines and certificates."""
    shutil.copytree(FORMAT_1.with_name("format-2"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    assert "every claim holds" in cli("verify", "job.h5")[1]
    before = {key_of(result): result for result in load_results("job.h5")}
    assert {(bool(r.mix), bool(r.outline), bool(r.certificate)) for r in before.values()} >= {
        (True,) * 3
    }
    prelude = """
from hopper_mpi.campaign.worker import Worker
perform = Worker._perform
Worker._perform = lambda w, o: (o.checkpoint and print("resumed", o.stage), perform(w, o))[1]"""
    text = sweep(tmp_path / "job.yaml", prelude=prelude)
    assert ("resumed search" in text, "resumed outline" in text, "damaged" in text) == (
        True,
        True,
        False,
    )
    after = {key_of(result): result for result in load_results("job.h5")}
    assert all(after[key].probability >= before[key].probability for key in before)
    assert all(result.outline and result.certificate for result in after.values())
