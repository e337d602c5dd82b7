import re
from pathlib import Path

JOBS = Path(__file__).parents[2] / "jobs"


def test_plan_describes_a_job_and_writes_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, _ = cli("plan", JOBS / "quick.yaml", "--ranks", 8)
    assert status == 0
    assert "Points: 9." in out
    assert re.search(r"Teams: one for each task, of up to \d rank", out)
    assert re.search(
        r"sbatch --ntasks=8 --mem-per-cpu=\d+M --time=00:\d\d:00 slurm/full.sbatch /", out
    )
    assert not list(tmp_path.iterdir())


def test_plan_says_what_more_ranks_and_sites_can_buy(cli):
    def plan(*flags):
        return cli("plan", "--theta", "0.44pi", *flags)[1]

    useful = [
        int(re.search(r"Beyond (\d+) rank", plan("--effort", e))[1]) for e in ("quick", "deep")
    ]
    assert useful[0] < 8 < useful[1]
    assert re.search(
        r"Efficiency: [89]\d%", plan("--effort", "deep", "--setup", "two_lawn", "-n", 2)
    )
    assert ["cannot raise" in plan("--grid", grid) for grid in ("paper", "healpix:159")] == [
        False,
        True,
    ]
    assert "cannot raise" not in cli("plan", "--theta", "0.81pi", "--setup", "two_lawn")[1]
