import math
import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

from hopper_mpi import InputError
from hopper_mpi.campaign.checks import check_job
from hopper_mpi.campaign.job import load_job
from hopper_mpi.campaign.layout import ladders
from hopper_mpi.campaign.starting import StartingLawns
from hopper_mpi.campaign.tasks import Stage, make_tasks
from hopper_mpi.model.jump import parse_jump, simple_fraction
from hopper_mpi.model.setups import parse_setup
from hopper_mpi.spelling import parse_angle, parse_duration

JOBS = Path(__file__).parent.parent / "jobs"


def load(tmp_path, text):
    path = tmp_path / "job.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_job(path)


@pytest.mark.parametrize(
    ("text", "multiple"),
    [
        *[(text, 0.29) for text in ("0.29pi", "0.29π", "0.29*pi", ".29 PI", "pi*0.29", "29e-2pi")],
        *[("pi/3", 1 / 3), ("2pi/5", 0.4), ("52deg", 52 / 180), ("52°", 52 / 180)],
        *[("0.91rad", 0.91 / math.pi), ("0", 0), ("pi", 1), (f"{math.pi}rad", 1)],
    ],
)
def test_angles(text, multiple):
    assert parse_angle(text) == pytest.approx(multiple, abs=1e-15)


@pytest.mark.parametrize("text", ["-0.1pi", "1.1pi", "pi/0", "0,29pi", "deg", "nan", "0.2 9pi", ""])
def test_bad_angles(text):
    with pytest.raises(InputError):
        parse_angle(text)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("12:00:00", 43200), ("30:00", 1800), ("90", 5400), ("2-12", 216000), ("1h30m", 5400)],
)
def test_times_read_as_slurm_reads_them(text, seconds):
    assert parse_duration(text, bare_minutes=True) == seconds


@pytest.mark.parametrize(
    ("text", "setup"),
    [
        ("Antipodal complementary", "antipodal"),
        ("antipodal complementary (one-lawn)", "antipodal"),
        ("Antipodal Independent (two-lawn) setup", "two_lawn"),
        ("TWO-LAWN", "two_lawn"),
        ("Non-antipodal complementary (one-lawn)", "non_antipodal"),
    ],
)
def test_the_papers_names(text, setup):
    assert parse_setup(text) == setup


TEXT = """theta: [0.29π, {start: 0.8pi, stop: 0.99pi, step: 0.01pi}]  # café
sweeps: 1e6
walltime: 12:00:00
levels: off
"""


def test_values_follow_the_schema(tmp_path):
    job = load(tmp_path, TEXT)
    assert [jump.theta for jump in job.theta] == [n / 100 * math.pi for n in [29, *range(80, 100)]]
    assert (job.settings.sweeps, job.walltime, job.settings.levels) == (10**6, 43200, False)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(tmp_path, encoding):
    job = load(tmp_path, TEXT.replace("\n", "\r\n").encode(encoding))
    assert replace(job, text="") == replace(load(tmp_path, TEXT), text="")


def test_a_comment_in_a_legacy_code_page(tmp_path):
    assert load(tmp_path, b"# \xc2\x95\x83\ntheta: pi/3\n").theta == (parse_jump("pi/3"),)


FAULTS = {
    "theta: 0.29": "line 1: .*0.29pi, 0.29rad or 0.29deg",
    "theta: pi/3\ntemperature: 4": "line 2: Unknown key 'temperature'. Did you mean 'temperatures'",
    "theta: pi/3\nseed: 1\nseed: 2": "line 3: The key 'seed' repeats line 2",
    "theta: {start: 0, stop: pi, stp: 1deg}": "Did you mean 'st[eo]p'",
    "theta: {start: 0, stop: pi, step: 1e-9pi}": "over the limit of 100,000",
    "theta: {start: pi, stop: 0, step: 1deg}": "stop no lower",
    "theta: " + "[" * 5000: "nested past the limit",
    "theta: &a [*a]": "single value",
    "theta: [pi/3": "not valid YAML",
    "theta: []": "no value",
    "seed: 1": "no angles",
    "": "empty",
    "theta: pi/3\nseed: 1.5": "line 2: Give a whole number",
    "theta: pi/3\ncheckpoint_every: 5": "Write 30s, 5min",
    "theta: pi/3\ntemperatures: [0.1, -1]": "line 2: Give 1 to 4096 temperatures",
    "#" * 5_000_000: "over the limit of 4 MB",
}


@pytest.mark.parametrize("text", FAULTS, ids=FAULTS.values())
def test_faults_name_the_line_and_the_fix(tmp_path, text):
    with pytest.raises(InputError, match=FAULTS[text]):
        load(tmp_path, text)


def test_the_bundled_jobs():
    full, near = load_job(JOBS / "full.yaml"), load_job(JOBS / "near_pi.yaml")
    wanted = {Fraction(n, 100) for n in range(2, 100)} | {Fraction(1, q) for q in range(2, 11)}
    assert (
        {simple_fraction(jump.theta / math.pi) for jump in full.theta},
        len(full.setups),
        full.grid,
    ) == (wanted, 3, ("paper",))
    assert (len(near.theta), near.grid) == (13, ("auto",))


def test_every_rank_has_one_ladder():
    for ranks in [*range(1, 70), 1000]:
        for searches, chosen in [(1, None), (7, None), (300, None), (300, 3)]:
            members = [rank for ladder in ladders(ranks, 8, searches, chosen) for rank in ladder]
            assert members == list(range(ranks > 64, ranks))
    assert list(map(len, ladders(32, 8, 300, None))) == [1] * 32
    assert list(map(len, ladders(32, 8, 4, None))) == [8] * 4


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


def test_ranks_pair_up_where_one_task_would_outlast_the_rest():
    for longest, size in [(0.001, 1), (0.002, 2), (0.5, 2)]:
        assert {len(own) for own in ladders(1001, 8, 5000, None, longest)} == {size}


@pytest.mark.parametrize(
    ("setup", "angles", "offered"),
    [
        ("antipodal", "0.39pi, 0.4pi", True),  # cogwheels meet labyrinths
        ("antipodal", "0.489pi, 0.49pi", True),
        ("antipodal", "0.48pi, 0.49pi", False),  # cells of half the size
        ("antipodal", "0.49pi, 0.51pi", False),  # each is the other's worst lawn
        ("two_lawn", "0.48pi, 0.49pi", False),
        ("non_antipodal", "0.49pi, 0.51pi", True),
        ("antipodal", "0.2pi, 0.3pi", False),
    ],
)
def test_the_second_pass_offers_only_lawns_that_could_fit(tmp_path, setup, angles, offered):
    job = load(tmp_path, f"theta: [{angles}]\nsetups: {setup}\noutput: lawns.h5")
    tasks = make_tasks(job, check_job(job)[0], StartingLawns())
    assert sum(task.stage is Stage.POLISH for task in tasks) == 2 * offered
