"""No command that writes a certificate destroys another proof."""

import shutil
from pathlib import Path

import pytest

import hopper_mpi as hop

MODEL = Path(__file__).parents[2] / "docs" / "local-model.json"
POINT = ("--theta", "0.3pi")


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    path = tmp_path_factory.mktemp("campaign") / "run.h5"
    hop.Results([hop.optimise("0.3pi", grid="healpix:12", effort="quick", sharpen=False)]).save(
        path
    )
    return path


@pytest.fixture(params=["bound", "export"])
def write(request, cli, campaign):
    words = ("bound", "--effort", "quick") if request.param == "bound" else ("export", campaign)
    return lambda path: cli(*words, *POINT, "-o", path)


def assert_refused(write, path, cause):
    before = path.read_bytes()
    status, _, err = write(path)
    assert status == 2
    assert cause in err
    assert path.read_bytes() == before


def test_a_local_model_is_not_replaced(write, tmp_path):
    assert_refused(write, Path(shutil.copy(MODEL, tmp_path)), "a local model")


def test_a_file_of_the_users_is_not_replaced(write, tmp_path):
    (path := tmp_path / "notes.json").write_text('{"mine": 1}')
    assert_refused(write, path, "no certificate")


def test_a_certificate_for_another_point_is_not_replaced(write, cli, tmp_path):
    cli("bound", "--theta", "pi/4", "-o", tmp_path / "c.json")
    assert_refused(write, tmp_path / "c.json", "a certificate for antipodal 0.25pi")


def test_a_lower_bound_is_not_replaced(write, tmp_path):
    write(path := tmp_path / "c.json")
    path.write_text(path.read_text().replace('"bound": 0.7', '"bound": 0.6'))
    assert_refused(write, path, "the lower bound 0.6")


def test_the_same_certificate_may_be_written_again(write, tmp_path):
    write(tmp_path / "c.json")
    assert write(tmp_path / "c.json")[0] == 0
