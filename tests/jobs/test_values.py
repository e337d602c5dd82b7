"""One way to give a list."""

import json

import numpy as np
import pytest
import xarray
from astropy import units
from launching import output, small_job, sweep

from benchmarks.polygons import wheel
from hopper_mpi import InputError, load_results, score_outline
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
        "plan --theta 1rad --kernel cosine --kernel cell_averaged_hat",
        "plan --theta 1rad --effort quick --effort deep",
        "bound --theta 1rad --effort quick --effort deep",
        "import a.npy --setup antipodal,two_lawn -o a.h5",
        "study planar-stripes --steps 5 --steps 6",
    ],
)
def test_a_second_value_is_refused_where_only_one_can_be(cli, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, _, err = cli(*line.split())
    assert (status, "Only one" in err) == (2, True), err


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
