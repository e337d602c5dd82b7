import math
from dataclasses import fields, replace
from fractions import Fraction
from pathlib import Path

import pytest

from hopper_mpi import InputError
from hopper_mpi.jobs.job import Job, load_job
from hopper_mpi.model.jump import parse_jump, simple_fraction

JOBS = Path(__file__).parents[2] / "jobs"


def load(tmp_path, text):
    path = tmp_path / "job.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_job(path)


TEXT = """theta: [0.29π, {start: 0.8pi, stop: 0.99pi, step: 0.01pi}]  # café
sweeps: 1e6
walltime: 12:00:00
levels: off
"""


def test_values_follow_the_schema(tmp_path):
    job = load(tmp_path, TEXT)
    assert [jump.theta for jump in job.theta] == [n / 100 * math.pi for n in [29, *range(80, 100)]]
    assert job.settings.sweeps == 10**6
    assert job.walltime == 43200
    assert job.settings.levels is False


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_job_reads_the_same_in_any_encoding_and_with_windows_line_ends(tmp_path, encoding):
    job = load(tmp_path, TEXT.replace("\n", "\r\n").encode(encoding))
    assert replace(job, text="") == replace(load(tmp_path, TEXT), text="")


def test_a_comment_in_a_legacy_code_page_is_ignored(tmp_path):
    assert load(tmp_path, b"# \xc2\x95\x83\ntheta: pi/3\n").theta == (parse_jump("pi/3"),)


FAULTS = {
    "theta: 0.29": "line 1: .*0.29pi, 0.29rad or 0.29deg",
    "theta: pi/3\ntemperature: 4": "line 2: .*Unknown key .*Did you mean 'temperatures'",
    "theta: pi/3\nseed: 1\nseed: 2": "line 3: The key 'seed' repeats line 2",
    "theta: {start: 0, stop: pi, stp: 1deg}": "Did you mean 'st[eo]p'",
    "theta: {start: 0, stop: pi, step: 1e-9pi}": "over the limit of 100,000",
    "theta: {start: pi, stop: 0, step: 1deg}": "stop no lower",
    "theta: " + "[" * 5000: "nested past the limit",
    "theta: &a [*a]": "names nothing above it",
    "theta: [pi/3": "not valid YAML",
    "theta: []": "no value",
    "seed: 1": "no angles",
    "theta: pi/3\nseed: 1,000": "line 2: seed: 1,000 is ambiguous",
    "theta: pi/3\nseed: [12,007]": "line 2: seed: 12,007 is ambiguous",
    "theta: pi/3\nseed: 4-1": "line 2: seed: .*stop no lower",
    "theta: pi/3\nseed: 1-1000000000": "line 2: seed: .*over the limit of 100,000",
    "theta: pi/3\nseed: {start: 1, stop: 4, num: 3}": "line 2: seed: .*not whole",
    "theta: pi/3\nseed: $NO_SUCH_TASK": "line 2: seed: .*variable NO_SUCH_TASK",
    "theta: pi/3\nseed: [1, ${TASK}]": "line 2: Inside brackets, write .NAME",
    "theta: pi/3\ntemperatures: 0.2": r"line 2: .*For one temperature, write \[0.2\]",
    "theta: null": "no angles",
    "theta: pi/3\nsed: null": "line 2: .*Unknown key",
    "theta: pi/3\nstarts: [~]": "line 2: starts: A value is empty, null or None",
    "theta: pi/3\noutput: ''": "line 2: output: It has no value",
    "": "empty",
    "theta: pi/3\nseed: 1.5": "line 2: seed: Give a whole number",
    "theta: pi/3\ncheckpoint_every: 5": "Write 30s, 5min",
    "theta: pi/3\ntemperatures: [0.1, -1]": "line 2: temperatures: Give 1 to 4096 temperatures",
    "#" * 5_000_000: "over the limit of 4 MB",
}


@pytest.mark.parametrize("text", FAULTS, ids=FAULTS.values())
def test_faults_name_the_line_and_the_fix(tmp_path, text):
    with pytest.raises(InputError, match=FAULTS[text]):
        load(tmp_path, text)


def test_the_bundled_jobs_have_their_intended_angles_and_grids():
    full, near = load_job(JOBS / "full.yaml"), load_job(JOBS / "near_pi.yaml")
    wanted = {Fraction(n, 100) for n in range(2, 100)} | {Fraction(1, q) for q in range(2, 11)}
    assert {simple_fraction(jump.theta / math.pi) for jump in full.theta} == wanted
    assert len(full.setups) == 3
    assert full.grid == ("paper",)
    assert len(near.theta) == 19
    assert near.grid == ("healpix:159",)


pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


def test_a_job_reads_each_spelling_of_a_mix_and_a_range(tmp_path):
    text = "theta:\n- {mix: {0.2pi: 0.7, 72deg: -3e-1}}\n"
    text += "- 7e-1@pi/5 - 3/10@0.4pi\n- {start: 0, stop: pi, num: 5}"
    (tmp_path / "job.yaml").write_text(text)
    assert list(map(str, load_job(tmp_path / "job.yaml").theta)) == [
        *(f"{n / 4:g}pi" for n in range(5)),
        "0.7@0.2pi - 0.3@0.4pi",
    ]


OPTIONAL_KEYS = [
    *({field.name for field in fields(Job)} - {"text", "theta", "settings"}),
    *("effort", "temperatures", "sweeps", "start_sweeps", "finalists", "random_starts"),
    *("symmetry", "structured_starts", "levels", "method"),
]


@pytest.mark.parametrize("null", ["null", "Null", "NULL", "~", "", "# later", "!!null ''"])
def test_null_gives_every_key_its_default(tmp_path, null):
    job = load(tmp_path, "theta: pi/3\n" + "".join(f"{key}: {null}\n" for key in OPTIONAL_KEYS))
    assert replace(job, text="") == replace(load(tmp_path, "theta: pi/3"), text="")


def test_none_gives_every_key_its_default():
    keys = {"theta": "pi/3"}
    assert load_job(None, keys | dict.fromkeys(OPTIONAL_KEYS)) == load_job(None, keys)


@pytest.mark.parametrize("text", ['"null"', "'null'", "!!str null"])
def test_a_quoted_null_is_text(tmp_path, text):
    assert load(tmp_path, f"theta: pi/3\noutput: {text}").output == Path("null")


def test_a_null_step_leaves_a_range_to_its_num(tmp_path):
    assert len(load(tmp_path, "theta: {start: 0, stop: pi, step: null, num: 5}").theta) == 5
