"""The key `kernel` takes lists, and tables of jitter as people save them."""

import math

import numpy as np
import pytest

from hopper_mpi import InputError
from hopper_mpi.jobs.job import load_job
from hopper_mpi.jobs.values import kernels
from hopper_mpi.model.jitter import Gaussian, Table
from hopper_mpi.model.kernels import COSINE

EXPECTED = Table.of(np.radians([-1.5, 0, 2]), [0, 4, 1])


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "a, b.csv").write_text(text, encoding=encoding)
        (kernel,) = kernels(f"table:{tmp_path / 'a, b.csv'}")
        return kernel

    return run


@pytest.mark.parametrize(
    "text",
    [
        "offset (deg), density\n-1.5, 0\n0, 4\n2, 1\n",
        "offset_deg,density\r\n2,1\r\n0,4\r\n-1.5,0\r\n",
        "# offset [deg]  G\n-1.5 0\n0 4\n2 1\n",
        "# offset (deg),density\n-1.5,0\n0,4\n2,1\n",
        "Versatz (°);Dichte\n-1,5;0\n0;4\n2;1\n",
        "density (1/deg)\toffset (degrees)\n0\t-1.5\n4\t0\n1\t2\n",
        "density per rad,deg\n0,-1.5\n4,0\n1,2\n",
        ",offset_deg,density\n0,-1.5,0\n1,0,4\n2,2,1\n",
        '"offset.deg" "density"\n"1" -1.5 0\n"2" 0 4\n"3" 2 1\n',
        "offset,density\ndeg,1/deg\n-1.5,0\n0,4\n2,1\n",
        "# measured at 1 rad\noffset (deg),counts,note\n-1.5,0,a\n0,4,b\n2,1,c\n",
        "offset (arcmin),density\n-90,0\n0,4\n120,1\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, text):
    assert read(text).rows == pytest.approx(EXPECTED.rows, rel=1e-14)


@pytest.mark.parametrize(("unit", "size"), [("rad", 1), ("mrad", 1e-3), ("pi", math.pi)])
def test_the_header_sets_the_unit(read, unit, size):
    assert read(f"offset/{unit},density\n0,1\n0.1,1\n").offsets == pytest.approx((0, 0.1 * size))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no rows"),
        ("-1,0\n0,1\n1,0\n", "names no unit"),
        ("# measured at 45 deg\noffset,density\n-1,0\n0,1\n", "names no unit"),
        ("# measured at 45 deg\n-1 0\n0 1\n", "names no unit"),
        ("offset,density (1/rad)\n-1,0\n0,1\n", "names no unit"),
        ("deg,rad,density\n-1,0.1,0\n0,0,1\n", "Several columns"),
        ("deg,a,b\n-1,0.1,0.2\n0,0.3,1\n", "2 columns that could be the density"),
        ("deg,density\n0,1\n", "at least two"),
        ("deg,density\n-1,1\n0,-0.1\n1,1\n", "negative"),
        ("deg,density\n-1,0\n1,0\n", "Every density"),
        ("deg,density\n-1,0\n-1,1\n1,1\n", "two densities"),
        ("deg,density\n-1,1\n1,nan\n2,1\n", "Row 2 .* not finite"),
        ("deg,density\n-1,1\n1,\n2,1\n", "Row 2 .* lacks a number"),
        ("deg,density\nn/a,1\n1,1\n2,1\n3,0\n", "line 2"),
        ("rad,density\n-5,1\n5,1\n", "limit of π"),
        ("rad,density\n0,1\n1e-12,1\n", "narrower than the limit"),
        ("deg,density\n" + "".join(f"{n / 1e4},1\n" for n in range(10_001)), "limit of 10,000"),
    ],
    ids=lambda value: value[:30],
)
def test_a_table_that_gives_no_one_density_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("value", [[[0, 0.1], [1, 1]], np.ones((2, 2)), 0.02, (0.1, 0.2)])
def test_only_a_tuple_of_two_sequences_is_a_table(value):
    with pytest.raises(InputError, match="a tuple"):
        kernels(value)


def test_a_tuple_of_two_names_is_a_list():
    assert kernels(("cosine", "gaussian:0.1rad")) == (COSINE, Gaussian(0.1))


def test_a_job_runs_each_kernel_at_every_angle(tmp_path, monkeypatch):
    monkeypatch.setenv("HERE", str(tmp_path))
    (tmp_path / "t.csv").write_text("deg,density\n-1.5,0\n0,4\n2,1\n")
    (tmp_path / "job.yaml").write_text(
        "theta: [1rad, 2rad]\nkernel: cosine, table:$HERE/t.csv, gaussian:0.1rad\n"
    )
    points = [
        (p.jump.kernel, round(p.jump.theta)) for p in load_job(tmp_path / "job.yaml").problems
    ]
    assert points == [(k, theta) for k in (COSINE, EXPECTED, Gaussian(0.1)) for theta in (1, 2)]


def test_a_table_that_lies_past_pi_is_refused_before_any_work(cli, tmp_path):
    (tmp_path / "t.csv").write_text("deg,density\n40,1\n50,1\n")
    _, _, error = cli("plan", "--theta", "170deg", "--kernel", f"table:{tmp_path / 't.csv'}")
    assert "lies past 0 or π" in error
