import re
from pathlib import Path

JOBS = Path(__file__).parents[2] / "jobs"


def test_plan_describes_a_job_and_writes_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, _ = cli("plan", JOBS / "quick.yaml", "--ranks", 8)
    assert status == 0
    assert "Points: 9." in out
    assert "Ladders: 4 of 2 ranks" in out
    assert re.search(
        r"sbatch --ntasks=8 --mem-per-cpu=\d+M --time=00:\d\d:00 slurm/full.sbatch /", out
    )
    assert not list(tmp_path.iterdir())
