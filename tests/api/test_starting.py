from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_init_writes_the_examples_and_replaces_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "hopper-mpi init" in cli("plan", "--theta", "0.3pi")[1]
    (tmp_path / "jobs").mkdir()
    (tmp_path / "jobs/quick.yaml").write_text("mine")
    assert cli("init")[0] == 0
    assert (tmp_path / "jobs/quick.yaml").read_text() == "mine"
    for folder in ("jobs", "slurm", "analysis"):
        for source in (ROOT / folder).glob("[a-z]*.*"):
            copy = tmp_path / folder / source.name
            assert copy.read_text() in (source.read_text(), "mine")
    out = cli("plan", "jobs/melting.yaml")[1]
    assert "hopper-mpi init" not in out
    assert "sbatch --ntasks" in out
