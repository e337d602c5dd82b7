import re
from pathlib import Path

import pytest

from hopper_mpi.jobs.checks import check_job
from hopper_mpi.jobs.job import load_job
from hopper_mpi.jobs.starts import StartingLawns
from hopper_mpi.runtime.planning import make_plan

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


@pytest.mark.slow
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


@pytest.mark.parametrize(
    ("flags", "has_range"),
    [(["--boxes=0"], False), ([], True), (["--boxes=0", "--transitions"], True)],
)
def test_plan_gives_a_range_where_the_work_depends_on_what_is_found(cli, flags, has_range):
    assert ("Range: " in cli("plan", "--theta", "0.36pi,0.46pi", *flags)[1]) == has_range


def test_a_wide_gap_is_planned_as_more_work_than_a_narrow_one():
    def work(high):
        job = load_job(None, {"theta": ["0.36pi", high], "transitions": True, "effort": "quick"})
        tasks = make_plan(job, check_job(job)[0], StartingLawns()).tasks
        return sum(task.work for task in tasks if task.stage.name == "transitions")

    assert work("0.46pi") > 5 * work("0.37pi")
