import copy
import json

import pytest

from hopper_mpi.bounds.certify import certify
from hopper_mpi.model.jump import to_jump
from hopper_mpi.model.problem import Problem, Setup


@pytest.fixture(scope="session")
def honest():
    return json.loads(
        certify(Problem(Setup.ANTIPODAL, to_jump("0.29pi")), "quick").certificate.to_json()
    )


@pytest.fixture
def verdict(cli, tmp_path, honest):
    def verify(change):
        data = copy.deepcopy(honest)
        text = change(data)
        (tmp_path / "c.json").write_text(text if isinstance(text, str) else json.dumps(data))
        status, out, err = cli("verify", tmp_path / "c.json")
        return status, out + err

    return verify
