import pytest
from launching import searched

from hopper_mpi.search.sweeps.system import SpinSystem

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


def ladders(result):
    return [v for v in result.details["diagnostics"].values() if isinstance(v, dict)]


@pytest.mark.parametrize("effort", ["quick", "normal"])
def test_the_papers_method_anneals_nothing_between_its_own_stages(effort, monkeypatch):
    monkeypatch.setattr(SpinSystem, "settle", lambda *_: pytest.fail("an extra anneal"))
    result = searched(1.0, grid="healpix:16", effort=effort, method="anneal", start_sweeps=10)
    assert len(ladders(result)) == 2
