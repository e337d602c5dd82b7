"""Every list is given in the same way."""

import json
from dataclasses import replace

import numpy as np
import pytest
import xarray
from astropy import units
from launching import output, small_job, sweep

from benchmarks.polygons import wheel
from hopper_mpi import InputError, load_results, local_model, optimise, score_outline
from hopper_mpi.jobs.job import load_job

LISTS = {
    "setups": (["antipodal", "two_lawn"], ["antipodal", "two_lawn"]),
    "grid": (["healpix:8", "tdesign:52,978"], ["healpix:8", "tdesign:52978"]),
    "theta": (["pi/4", "2pi/5"], ["0.25pi", "0.4pi"]),
    "seed": (["1", "2"], ["1", "2"]),
}


@pytest.mark.parametrize("key", LISTS)
@pytest.mark.parametrize("separator", [",", ", ", "; ", " "])
def test_every_list_reads_the_same_in_a_job_and_in_flags(tmp_path, key, separator):
    words, expected = LISTS[key]
    keys = {"theta": "1rad", key: separator.join(words)}
    (tmp_path / "a.yaml").write_text("".join(f"{name}: {text}\n" for name, text in keys.items()))
    for job in (
        load_job(tmp_path / "a.yaml"),
        load_job(None, keys),
        load_job(None, keys | {key: words}),
    ):
        assert list(map(str, getattr(job, key))) == expected


@pytest.mark.parametrize(
    "line",
    ["theta: 0,5@pi/4", "theta: [0,5@pi/4]", "theta: 0,1pi", "theta: 1rad\ntemperatures: [0,3]"],
)
def test_a_decimal_comma_is_no_separator(tmp_path, line):
    (tmp_path / "a.yaml").write_text(line)
    with pytest.raises(InputError, match="A point is the decimal mark"):
        load_job(tmp_path / "a.yaml")


@pytest.mark.parametrize(
    "line",
    [
        "plan --theta 1rad --boxes 1 --boxes 2",
        "plan --theta 1rad --effort quick --effort deep",
        "bound --theta 1rad --effort quick --effort deep",
        "import a.npy --setup antipodal,two_lawn -o a.h5",
        "study planar-stripes --steps 5 --steps 6",
    ],
)
def test_a_second_value_is_refused_where_only_one_can_be(cli, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, _, err = cli(*line.split())
    assert status == 2, err
    assert "Only one" in err, err


@pytest.mark.slow
def test_filters_take_lists_and_mixes_as_they_are_typed(cli, tmp_path):
    sweep(job := small_job(tmp_path, theta=["0.3pi", "-0.5@3pi/4+0.5@pi/4"]))
    for flags, count in [
        ("--setup antipodal,two_lawn", 4),
        ("--setup antipodal --setup two_lawn --grid healpix:8,healpix:12", 4),
        ("--theta -0.5@3pi/4+0.5@pi/4", 3),
        ("--theta 0.5@pi/4–0.5@3pi/4 --theta 54deg", 6),
    ]:
        assert len(json.loads(cli("analyze", output(job), "--json", *flags.split())[1])) == count
    mix = load_results(output(job))[-1].mix
    assert len(load_results(output(job), theta=mix)) == 3
    assert score_outline([wheel(3, 0)], mix) == pytest.approx(0.25)


def test_arrays_and_quantities_are_their_plain_values():
    expected = load_job(None, {"theta": "54deg, 60deg"}).theta
    radians = np.radians([54, 60])
    for theta in (
        radians,
        xarray.DataArray(radians),
        [54, 60] * units.deg,
        [54 * units.deg, "pi/3"],
    ):
        found = load_job(None, {"theta": theta}).theta
        assert all(a.is_same(b) for a, b in zip(found, expected, strict=True))
    for theta in (
        54 * units.m,
        xarray.DataArray(54, attrs={"units": "deg"}),
        1j,
        [[[1]]],
        {1: None},
    ):
        with pytest.raises(InputError):
            load_job(None, {"theta": theta})
    assert score_outline([wheel(3, 0)], 54 * units.deg) == pytest.approx(0.7)


@pytest.mark.parametrize("form", ["theta: [{}]", "theta: {}"])
def test_too_many_angles_are_refused_before_any_is_read(tmp_path, monkeypatch, form):
    monkeypatch.setattr("hopper_mpi.jobs.values.parse_jump", None)
    (tmp_path / "a.yaml").write_text(form.format("1deg," * 690_000))
    with pytest.raises(InputError, match="over the limit of 100,000"):
        load_job(tmp_path / "a.yaml")


def job_with(tmp_path, line):
    (tmp_path / "a.yaml").write_text(line if line.startswith("theta") else f"theta: 1rad\n{line}")
    return load_job(tmp_path / "a.yaml")


SEEDS = {
    "1-4": (1, 2, 3, 4),
    "1-3,7": (1, 2, 3, 7),
    "1 - 3; 7-8": (1, 2, 3, 7, 8),
    "1-7:3": (1, 4, 7),
    "1:7:3": (1, 4, 7),
    "007": (7,),
    "008,009,010": (8, 9, 10),
    f"{2**63 - 2}-{2**63 - 1}": (2**63 - 2, 2**63 - 1),
}


@pytest.mark.parametrize("text", SEEDS)
def test_seeds_read_the_same_in_a_job_in_its_list_and_in_a_flag(tmp_path, text):
    assert job_with(tmp_path, f"seed: {text}").seed == SEEDS[text]
    assert job_with(tmp_path, f"seed: [{text}]").seed == SEEDS[text]
    assert load_job(None, {"theta": "1rad", "seed": [text]}).seed == SEEDS[text]


@pytest.mark.parametrize(
    "form",
    ["{0}:{2}:{0}", "{{start: {0}, stop: {2}, step: {0}}}", "[{{start: {0}, stop: {2}, num: 3}}]"],
)
@pytest.mark.parametrize(
    ("key", "members"),
    [
        ("seed", ["2", "4", "6"]),
        ("area", ["0.1", "0.2", "0.3"]),
        ("temperatures", ["0.1", "0.2", "0.3"]),
        ("theta", ["0.1pi", "0.2pi", "0.3pi"]),
    ],
)
def test_a_range_is_the_list_of_its_members(tmp_path, key, members, form):
    ranged = job_with(tmp_path, f"{key}: {form.format(*members)}")
    listed = job_with(tmp_path, f"{key}: {members}")
    assert replace(ranged, text="") == replace(listed, text="")


def test_a_range_of_one_temperature_is_no_count_of_rungs(tmp_path):
    assert job_with(tmp_path, "temperatures: 2:2:1").settings.temperatures == (2.0,)


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("seed: ${V}", "007"),
        ("seed: [1, $V]", "3-5"),
        ("theta: 0.${V}pi", "29"),
        ('theta: {start: 0, stop: "${V}", num: 3}', "pi/2"),
        ("theta: {mix: {$V: 0.5, pi/2: $V_WEIGHT}}", "pi/4"),
        ("setups: $V", "antipodal two_lawn"),
        ("grid: healpix:$V", "16"),
        ("grid: $V", "healpix:8, healpix:16"),
        ("kernel: gaussian:${V}rad", "0.02"),
        ("temperatures: $V", "6"),
        ("walltime: $V", "12:00:00"),
        ("sharpen: $V", "no"),
        ("effort: ${V}", "quick"),
    ],
)
def test_a_variable_reads_as_its_value_would(tmp_path, monkeypatch, line, value):
    monkeypatch.setenv("V", value)
    monkeypatch.setenv("V_WEIGHT", "0.25")
    typed = line.replace("$V_WEIGHT", "0.25").replace("${V}", value).replace("$V", value)
    assert replace(job_with(tmp_path, line), text="") == replace(job_with(tmp_path, typed), text="")


def test_the_stored_job_says_what_its_variables_were(tmp_path):
    assert job_with(tmp_path, "seed: ${NO_SUCH_TASK:-41}").text.endswith("seed: 41")


def test_a_path_is_expanded_only_once(tmp_path):
    assert job_with(tmp_path, "output: $$HOME.h5").output.name == "$HOME.h5"
    assert job_with(tmp_path, "grid: file:$$HOME.txt").grid == ("file:$$HOME.txt",)


@pytest.mark.parametrize("seed", [2**63, np.uint64(2**63 + 1), -1])
@pytest.mark.parametrize(
    "entry",
    [
        lambda seed: optimise(0, grid="healpix:4", effort="quick", seed=seed),
        lambda seed: local_model(effort="quick", seed=seed),
        lambda seed: load_job(None, {"theta": "1rad", "seed": seed}),
    ],
    ids=["optimise", "local_model", "sweep"],
)
def test_a_seed_that_a_file_cannot_store_is_refused(entry, seed):
    with pytest.raises(InputError, match="from 0 to 9,223,372,036,854,775,807"):
        entry(seed)


def test_none_gives_each_key_of_optimise_its_default():
    keys = dict.fromkeys(["setup", "grid", "effort", "seed", "kernel", "area", "sweeps"])
    found = optimise(0, **keys, sharpen=False, bound=False)
    assert found.key == optimise(0, sharpen=False, bound=False).key
