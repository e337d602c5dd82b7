"""These tests run the command `local-model`, most of them on a short schedule."""

import json
import signal

import pytest
from launching import finish, running
from programs import patches

import hopper_mpi as hop
from hopper_mpi.local_models.search import ROUNDS


@pytest.mark.slow
def test_any_number_of_ranks_finds_the_same_model(tmp_path):
    for ranks in (1, 3):
        words = ("local-model", "-o", tmp_path / f"{ranks}.json")
        with running(words, ranks, patches=[patches.shorten_local_model_search]) as process:
            assert "Proven" in finish(process)
    assert (tmp_path / "1.json").read_text() == (tmp_path / "3.json").read_text()
    assert hop.verify(tmp_path / "3.json") == []


@pytest.mark.slow
def test_an_interrupt_keeps_the_best_so_far(tmp_path):
    words = ("local-model", "--effort", "deep", "-o", path := tmp_path / "model.json")
    with running(words) as process:
        assert any("On 16 rings" in line for line in process.stdout)
        process.send_signal(signal.SIGINT)
        assert "best model so far" in finish(process, 75)
    assert hop.verify(path) == []
    assert json.loads(path.read_text())["visibility"] > 0.67


def test_only_a_better_model_replaces_a_file(tmp_path, monkeypatch, cli):
    models = []
    for rounds in ({8: 3}, {8: 3, 16: 3}):
        monkeypatch.setitem(ROUNDS, "normal", rounds)
        models.append(hop.local_model())
    worse, better = models
    path = tmp_path / "model.json"
    assert [model.save(path) for model in (worse, better, worse)] == [True, True, False]
    assert json.loads(path.read_text())["visibility"] == better.visibility
    assert better.visibility > worse.visibility
    path.write_text(json.dumps(json.loads(worse.mixture.to_json()) | {"visibility": 0.9}))
    assert better.save(path)  # What a file proves counts, and not what it claims.
    path.write_text("notes")
    with pytest.raises(hop.InputError, match="left as it is"):
        better.save(path)
    assert path.read_text() == "notes"
    assert better.weights.sum() == pytest.approx(1)
    assert "cos θ" in str([line.get_label() for line in better.plot().lines])


@pytest.mark.slow
def test_a_quick_search_passes_the_published_bound():
    assert 0.691 < hop.local_model(effort="quick", seed=2).visibility < 0.694585
