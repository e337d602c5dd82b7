import copy
import math
import shutil
from pathlib import Path

import h5py
import pytest
from launching import bare_search, lawns_of, output, small_job, sweep
from oracles import plain_probability, read_plainly
from programs import patches

import hopper_mpi as hop
from hopper_mpi import analyze, build_grid, load_results, score, verify
from hopper_mpi.analysis.regimes import Regime
from hopper_mpi.model.jump import to_jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.runtime.ledger import Ledger
from hopper_mpi.solving.solve import solve
from hopper_mpi.store.earlier.searches import resumable
from hopper_mpi.store.workspace import unpack

FORMAT_1 = Path(__file__).parents[1] / "data" / "format-1"


def test_format_1_opens_whole_and_resumes(tmp_path, monkeypatch):
    """The fixture was killed with a result in its file, one in its journal, and a checkpoint."""
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    job = tmp_path / "job.yaml"
    results = load_results(output(job))
    assert len(read_plainly(output(job))) == 1
    assert len(results) == 2
    for result in results:
        exact = plain_probability(result.grid.points, result.lawns, result.theta)
        assert abs(result.grid_probability - exact) < 1e-9
        assert result.details["diagnostics"]["ladder_0"]["temperatures"].shape[1] == 4
    text = sweep(job, patches=[patches.print_resumed_stages])
    assert "of which 2 are done" in text
    assert "resumed search" in text
    assert "damaged" not in text
    assert len(lawns_of(job)) == 3
    for result in results:
        kept = lawns_of(job)[result.setup, round(result.theta / math.pi, 6)]
        assert kept[0] > result.grid_probability or kept[1] == result.lawns.tobytes()


def test_format_2_opens_whole_and_resumes(tmp_path, monkeypatch, cli):
    """Its sweeps were stopped in a search and in sharpening, after outlines and certificates."""
    shutil.copytree(FORMAT_1.with_name("format-2"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    assert "every claim holds" in cli("verify", "job.h5")[1]
    before = {result.key: result for result in load_results("job.h5")}
    assert {(bool(r.mix), bool(r.outline), bool(r.certificate)) for r in before.values()} >= {
        (True,) * 3
    }
    text = sweep(tmp_path / "job.yaml", patches=[patches.print_resumed_stages])
    assert "resumed search" in text
    assert "resumed outline" in text
    assert "damaged" not in text
    after = {result.key: result for result in load_results("job.h5")}
    assert all(after[key].grid_probability >= before[key].grid_probability for key in before)
    assert all(result.outline for result in after.values())
    assert all(result.certificate for result in after.values())


def test_format_3_resumes_its_anneals(tmp_path, monkeypatch):
    """Its sweep was stopped among the anneals of one point."""
    shutil.copytree(FORMAT_1.with_name("format-3"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    text = sweep(tmp_path / "job.yaml", patches=[patches.print_resumed_stages])
    assert "resumed search" in text
    assert "damaged" not in text
    results = load_results("job.h5")
    assert [one.area for one in results] == [0.4, 0.4]
    assert [analyze(one).anneals for one in results] == [424, 424]


def test_release_0_3_opens_with_its_gaussians_corrected_and_its_transitions(tmp_path):
    path = shutil.copy(FORMAT_1.with_name("release-0.3") / "job.h5", tmp_path)
    for _ in range(2):  # The file is read as it was written, and then as this release rewrites it.
        results = load_results(path)
        jittered = results.select(kernel="gaussian:0.2rad")
        assert len(jittered) == 2
        for one in jittered:
            exact = score(one.grid, one.lawns, one.mix or one.theta, kernel=one.kernel)
            assert abs(one.probability - exact) < 1e-9
        assert jittered[0].probability > 0.686666 + 0.01
        assert [row["kind"] for row in results.transitions()] == ["crossing"]
        assert verify(path) == []
        results.save(path)


def test_a_search_that_release_0_3_finished_is_not_repeated(tmp_path):
    path = shutil.copy(FORMAT_1.with_name("release-0.3") / "job.h5", tmp_path / "job.h5")
    job = small_job(tmp_path, theta=["0.26pi", "0.27pi"], setups="non_antipodal")
    assert "of which 2 are done" in sweep(job)
    assert [analyze(one).anneals for one in load_results(path, setup="non_antipodal")] == [None] * 4


@pytest.mark.parametrize("moment", ["soft", "ladder"])
def test_a_search_that_release_0_3_stopped_resumes_from_its_lawns(moment):
    state = unpack((FORMAT_1.with_name("release-0.3") / f"{moment}.npz").read_bytes())
    problem = Problem(Setup.ANTIPODAL, to_jump("0.45pi"))
    feeble = bare_search(problem, build_grid("healpix:16"), method="anneal", sweeps=1)
    found = solve(feeble, state=resumable(state, feeble))
    assert found.details["winning_start"].startswith("checkpoint")
    assert found.probability > 0.59


def resumed(name, tmp_path, monkeypatch):
    """Return a sample job's results, and the checkpoint from which each of its tasks went on."""
    shutil.copytree(FORMAT_1.with_name(name), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    checkpoints = {}
    assign = Ledger.assignment

    def watched(ledger, task):
        assignment = assign(ledger, task)
        if assignment.checkpoint:
            checkpoints[task.stage.name] = copy.deepcopy(assignment.checkpoint)
        return assignment

    monkeypatch.setattr(Ledger, "assignment", watched)
    return hop.sweep("job.yaml"), checkpoints


def test_transitions_that_release_0_4_stopped_resume_from_their_words(tmp_path, monkeypatch):
    results, checkpoints = resumed("release-0.4", tmp_path, monkeypatch)
    assert checkpoints["transitions"]["1"]["0"]["kind"] == (Regime.COGWHEEL, 8, 0)
    assert [(row["before"], row["after"]) for row in results.transitions()] == [
        ("8 cogs", "7 cogs")
    ]


def test_format_4_resumes_its_ladder(tmp_path, monkeypatch):
    """Its sweep was stopped while a ladder measured its temperatures."""
    (result,), checkpoints = resumed("format-4", tmp_path, monkeypatch)
    assert checkpoints["search"]["ladder"]["tempering"]["step"] > 0
    assert result.thermodynamics().mean_probability.notna().all()


def test_a_ladder_that_release_0_4_measured_starts_again_from_its_lawns():
    (path,) = FORMAT_1.with_name("format-4").glob("*.work/checkpoints/*.npz")
    state = unpack(path.read_bytes())["search"] | {"version": 3}
    search = bare_search(Problem(Setup.ANTIPODAL, to_jump("0.8pi")), build_grid("healpix:8"))
    state = resumable(state, search)["grid"]
    assert "ladder" not in state
    assert len(state["carried"]) >= 2


@pytest.mark.parametrize(("start", "origin"), [("neighbour 0.3pi", "neighbour"), ("hop 2", None)])
def test_an_older_outlines_origin_is_read_from_the_name_of_its_start(tmp_path, start, origin):
    path = shutil.copy(FORMAT_1.with_name("release-0.4") / "job.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        for group in file["results/non_antipodal"].values():
            group["sharpening"].attrs["start"] = start
    assert load_results(path)[0].details["sharpening"].get("origin") == origin


def test_format_5_opens_with_its_journals_records_and_resumes_its_outline(tmp_path, monkeypatch):
    """Its sweep was killed in the outline of seed 2, while only the journal held seed 1."""
    (before,) = load_results(FORMAT_1.with_name("format-5") / "job.h5")
    assert before.searches().seed.tolist() == [1]
    (result,), checkpoints = resumed("format-5", tmp_path, monkeypatch)
    assert checkpoints["search"]["outline"]["rough"]
    assert result.searches().seed.tolist() == [1, 2]
