import pytest
from launching import (
    output,
    small_job,
    sweep,
)

ONE = {"theta": "0.3pi", "setups": "antipodal"}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    job = small_job(tmp_path_factory.mktemp("habits"), **ONE)
    sweep(job)
    return output(job)


def test_filters_are_spelled_as_in_a_job(results, cli):
    assert "healpix:12" in cli("analyze", results, "--grid", "HEALPix: 12", "--theta", "54deg")[1]
