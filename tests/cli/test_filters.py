import csv
import io
from dataclasses import replace

import pytest
from launching import (
    output,
    small_job,
    sweep,
)

import hopper_mpi as hop
from hopper_mpi.api.choosing import Filter
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import parse_jump
from hopper_mpi.model.kernels import parse_kernel
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.store.collection import Collection
from hopper_mpi.support.tables import csv_text, text_cells

ONE = {"theta": "0.3pi", "setups": "antipodal"}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    job = small_job(tmp_path_factory.mktemp("habits"), **ONE)
    sweep(job)
    return output(job)


def test_filters_are_spelled_as_in_a_job(results, cli):
    assert "healpix:12" in cli("analyze", results, "--grid", "HEALPix: 12", "--theta", "54deg")[1]


POINTS = hop.build_grid("healpix:2").points


def point(theta="0.3pi", area=0.5, kernel="cosine", grid="healpix:2"):
    """Return a result that has only what a filter reads."""
    jump = replace(parse_jump(theta), kernel=parse_kernel(kernel))
    problem = Problem(Setup.NON_ANTIPODAL, jump, area=round(area, 9))
    return hop.Result(problem, Grid(grid, POINTS), 0.5, POINTS[:, 0] > 0)


def as_printed(value):
    """Return the value as a table shows it, and as CSV does."""
    (row,) = csv.DictReader(io.StringIO(csv_text([{"value": value}])))
    return text_cells([{"value": value}])[1][0], row["value"]


@pytest.mark.parametrize(
    ("name", "value", "other"),
    [
        ("area", 1 / 3, 0.333335),
        ("area", 1 / 30, 0.033335),
        ("area", 0.1234565, 0.123458),
        ("theta", "1/3@pi/7 + 2/3@1rad", "1/3@pi/7 + 0.6667@1rad"),
        ("theta", "-1/3@pi/7 + 1e6/7@pi", "1/3@pi/7 + 1e6/7@pi"),
        ("theta", "1e-6@0.27pi", "2e-6@0.27pi"),
        ("kernel", "gaussian:1deg", "gaussian:1.001deg"),
        ("kernel", "gaussian:1e-5rad", "cosine"),
        ("grid", "file:mine, v2: final.txt", "file:mine.txt"),
        ("grid", "file:a\tb.txt", "file:a b.txt"),
        ("grid", "file:$HOME.txt", "file:HOME.txt"),
    ],
)
def test_a_printed_value_chooses_its_own_result(name, value, other):
    wanted, unwanted = point(**{name: value}), point(**{name: other})
    key = wanted.key
    stored = {"area": key.area, "theta": key.mix, "kernel": key.kernel, "grid": key.grid}[name]
    for text in as_printed(stored):
        assert Filter(**{name: [text]}).choose([unwanted, wanted]) == [wanted]


@pytest.mark.parametrize(
    ("name", "short", "long", "typed"),
    [("area", 0.333333, 1 / 3, "1/3"), ("theta", "0.333333pi", "pi/3", "0.333333333pi")],
)
def test_results_that_print_alike_can_each_be_chosen(name, short, long, typed):
    both = [point(**{name: short}), point(**{name: long})]
    assert Filter(**{name: short}).choose(both) == both[:1]
    assert Filter(**{name: typed}).choose(both) == both[1:]


def test_export_takes_the_area_that_is_printed(cli, tmp_path):
    with Collection(tmp_path / "a.h5", is_brief=True) as collection:
        result = point(area=1 / 3)
        collection.put(replace(result, grid=collection.add_grid(result.grid)))
        collection.publish()
    status, _, err = cli(
        "export", tmp_path / "a.h5", "--area", "0.333333", "-o", tmp_path / "a.csv"
    )
    assert status == 0, err
