"""Inequalities are stored, refused, shared and resumed, through the commands and Python."""

import json
import signal
from dataclasses import replace
from functools import partial
from pathlib import Path

import h5py
import pytest
from launching import finish, output, running, sweep, wait_until
from programs.patches import block_imports, checkpoint_at_every_pause, shorten_proof_rounds

import hopper_mpi as hop
from benchmarks.runs import write_job
from hopper_mpi.bounds import checking

SAMPLE = Path(__file__).parents[2] / "data" / "certificate-inequality.json"
POINT = ("--theta", "0.34pi", "--setup", "two_lawn")


@pytest.fixture(autouse=True)
def nothing_checked(monkeypatch):
    monkeypatch.setattr(checking, "_checked", set())


@pytest.fixture
def edited(tmp_path):
    def write(**keys):
        data = json.loads(SAMPLE.read_text())
        data["inequalities"][0] |= keys
        data["bound"] = 1
        (path := tmp_path / "edited.json").write_text(json.dumps(data))
        return path

    return write


@pytest.fixture(scope="module")
def result():
    return hop.optimise("0.7pi", grid="none", effort="quick", boxes=1000)


def test_a_stored_certificate_is_still_proven_within_its_own_count_of_boxes(cli):
    assert "proven." in cli("verify", SAMPLE)[1]


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"most": 0.1}, "inequality"), ({"boxes": 20}, "not proven in 20 boxes")],
)
def test_an_inequality_that_is_not_proven_makes_verify_exit_1(keys, words, cli, edited):
    status, _, errors = cli("verify", edited(**keys))
    assert status == 1
    assert words in errors


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"weights": [[3, 1, 1], [3, 1, -1]]}, "repeats the degree 3"),
        ({"weights": [[3, 1, 0], [3.0, 1, -1]]}, "repeats the degree 3"),
        ({"weights": [[2, 1, 1]]}, "only odd degrees"),
        ({"weights": [[3, 0, 1]]}, "the sign 1 or -1"),
        ({"weights": [[0, 1, 1]]}, "a degree is 0"),
        ({"weights": [[65, 1, -1]]}, "a degree is 65"),
        ({"weights": [[3, 1, float("nan")]]}, "a weight is nan|NaN"),
        ({"weights": [[3, 1]]}, "a list of 3"),
        ({"weights": [[33, 1, 1]]}, "rewards 67 coefficients"),
        ({"most": "0.2"}, "most is '0.2'"),
        ({"boxes": 10**10}, "boxes is"),
    ],
)
def test_a_row_that_the_argument_does_not_cover_is_refused(keys, words, edited):
    with pytest.raises(hop.InputError, match=words):
        hop.verify(edited(**keys))


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"setup": "antipodal", "cuts": []}, "with the sign 1\\."), ({"degree": 5}, "limits 1 and 5")],
)
def test_a_row_must_suit_its_certificates_setup_and_degree(keys, words, tmp_path):
    (path := tmp_path / "c.json").write_text(json.dumps(json.loads(SAMPLE.read_text()) | keys))
    with pytest.raises(hop.InputError, match=words):
        hop.verify(path)


@pytest.mark.parametrize("boxes", ["-1", "many", "2.5", "1e10"])
def test_a_bad_count_of_boxes_is_named(boxes, cli):
    status, _, errors = cli("bound", *POINT, f"--boxes={boxes}")
    assert status == 2
    assert "--boxes" in errors


def test_only_verify_repeats_a_proof(result, cli, tmp_path, monkeypatch):
    proofs = []
    monkeypatch.setattr(checking, "prove", lambda *arguments: proofs.append(arguments))
    hop.Results([result]).save(path := tmp_path / "a.h5")
    assert hop.load_results(path)[0].certified_bound == result.certified_bound
    assert cli("analyze", path)[0] == 0
    assert cli("merge", path, "-o", tmp_path / "b.h5")[0] == 0
    assert not proofs
    assert cli("verify", tmp_path / "b.h5")[0] == 0
    assert len(proofs) == 1


def with_inequality(result, **keys):
    data = json.loads(result.certificate)
    data["inequalities"][0] |= keys
    return replace(result, certificate=json.dumps(data))


def test_a_result_with_a_false_inequality_is_not_saved(result, tmp_path):
    with pytest.raises(hop.InputError, match="Its certificate is false"):
        hop.Results([with_inequality(result, most=0.05)]).save(tmp_path / "a.h5")


def test_a_long_proof_from_elsewhere_is_made_by_saving_and_not_by_reading(result, tmp_path):
    foreign = with_inequality(result, boxes=10**6)
    with pytest.warns(UserWarning, match="too long to prove while reading"):
        assert hop.analyze(foreign).certified_bound is None
    hop.Results([foreign]).save(tmp_path / "a.h5")
    checking._checked.clear()
    assert hop.load_results(tmp_path / "a.h5")[0].certified_bound == result.certified_bound


@pytest.fixture
def two_results(result, tmp_path):
    """A file with enough results for `merge` to check them in several processes."""
    other = hop.optimise("0.3pi", grid="none", effort="quick", bound=False)
    hop.Results([with_inequality(result, boxes=10**6), other]).save(path := tmp_path / "a.h5")
    return path


def test_a_merge_on_several_cores_keeps_a_long_proof_from_elsewhere(result, two_results, tmp_path):
    with h5py.File(two_results, "r+") as file:
        del file[result.key.path]["bounding"].attrs["proven"]
    sweep(("merge", two_results, "-o", tmp_path / "b.h5"))
    assert hop.load_results(tmp_path / "b.h5")[-1].certified_bound == result.certified_bound


def test_a_merge_on_several_cores_refuses_a_false_claim(result, two_results, tmp_path):
    with h5py.File(two_results, "r+") as file:
        file[result.key.path].attrs["sharp_probability"] += 0.001
    said = sweep(("merge", two_results, "-o", tmp_path / "b.h5"), status=2)
    assert "but its outline scores" in said


def test_more_boxes_tighten_a_files_bounds_and_fewer_leave_them(tmp_path):
    path = tmp_path / "a.h5"
    keys = {"theta": "0.7pi", "grid": "none", "effort": "quick", "output": path}
    loose, tight, kept = (hop.sweep(**keys, boxes=n)[0].certified_bound for n in (None, 1000, 1))
    assert kept == tight
    assert tight < loose - 0.01


@pytest.mark.slow
def test_two_ranks_share_a_proof_and_end_with_the_certificate_of_one(tmp_path):
    for ranks in (1, 2):
        words = ("bound", *POINT, "-o", tmp_path / f"{ranks}.json")
        assert sweep(words, ranks, patches=[shorten_proof_rounds]).count("1 inequality") == 1
    assert (tmp_path / "1.json").read_text() == (tmp_path / "2.json").read_text()


@pytest.mark.slow
def test_sweep_and_verify_share_a_proof_among_their_ranks(tmp_path, edited):
    keys = {"theta": "0.34pi", "setups": "two_lawn", "grid": "none", "effort": "quick"}
    job = write_job(tmp_path, "job", **keys, boxes=50_000, ranks_per_ladder=2)
    sweep(job, 2, patches=[shorten_proof_rounds])
    sweep(("bound", *POINT, "-o", path := tmp_path / "c.json"), patches=[shorten_proof_rounds])
    assert hop.load_results(output(job))[0].certificate == path.read_text()
    assert sweep(("verify", path), 2, patches=[shorten_proof_rounds]).count("proven.") == 1
    assert sweep(("verify", edited(most=0.1)), 2, status=1).count("NOT PROVEN") == 1


@pytest.mark.slow
def test_a_stopped_proof_resumes_and_leaves_no_work_folder(tmp_path):
    words = ("bound", "--theta", "0.37pi", "-o", path := tmp_path / "c.json")
    with running(words, patches=[shorten_proof_rounds, checkpoint_at_every_pause]) as process:
        wait_until(lambda: list(tmp_path.glob("c.json.work/checkpoints/*.npz")))
        process.send_signal(signal.SIGTERM)
        assert "again to resume" in finish(process, 75)
    no_solver = partial(block_imports, "highspy")
    sweep(words, 2, patches=[shorten_proof_rounds, no_solver])
    sweep((*words[:-1], tmp_path / "whole.json"), patches=[shorten_proof_rounds])
    assert path.read_text() == (tmp_path / "whole.json").read_text()
    assert not (tmp_path / "c.json.work").exists()


@pytest.mark.slow
@pytest.mark.parametrize("cpu", ["Nehalem", "Sandybridge"])
def test_a_cpu_that_rounds_otherwise_ends_within_the_count_of_boxes(cpu):
    assert "proven." in sweep(("verify", SAMPLE), env={"OPENBLAS_CORETYPE": cpu})
