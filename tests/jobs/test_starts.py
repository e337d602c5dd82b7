import pytest
from launching import lawns_of, output, small_job, sweep

from hopper_mpi import load_results

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


def test_starts_join_a_search_on_any_grid(tmp_path):
    point = {"theta": "0.45pi", "setups": "antipodal"}
    good = small_job(tmp_path, "good", grid="healpix:16", **point)
    sweep(good)
    poor = {
        "structured_starts": False,
        "levels": False,
        "random_starts": 1,
        "sweeps": 1,
        "start_sweeps": 1,
        "temperatures": [1e-6],  # A warm ladder can anneal the random start into the best lawn.
    }
    grids = ["healpix:16", "tdesign:3162"]
    job = small_job(
        tmp_path, grid=grids, starts=[str(output(good))], second_pass=False, **point, **poor
    )
    sweep(job)
    same, other = load_results(output(job))
    assert same.grid_probability >= lawns_of(good)["antipodal", 0.45][0]
    assert other.details["winning_start"].startswith("start 1: antipodal 0.45pi on healpix:16")
