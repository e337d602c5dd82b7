"""These sweeps run under a real mpiexec."""

import math

import pytest
from launching import SETUPS, lawns_of, output, small_job, sweep
from oracles import antipodes, plain_probability, read_plainly

from hopper_mpi import load_results

#: This job has soft lawns, a ladder, and a second pass.
MIXED = {"theta": ["0.3pi", "0.45pi", "0.47pi"], "grid": "healpix:24"}


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    job = small_job(tmp_path_factory.mktemp("alone"), **MIXED)
    sweep(job)
    return job


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ranks", "per_ladder"), [(2, None), (3, 3), pytest.param(5, None, marks=pytest.mark.slow)]
)
def test_any_number_of_ranks_gives_the_same_bits(alone, tmp_path, ranks, per_ladder):
    job = small_job(tmp_path, **MIXED, **{"ranks_per_ladder": per_ladder} if per_ladder else {})
    assert f"Ranks: {ranks}." in sweep(job, ranks)
    assert lawns_of(job) == lawns_of(alone)


def test_the_second_pass_keeps_other_setups_above_antipodal(alone):
    found = lawns_of(alone)
    assert len(found) == 9
    assert all(p >= found["antipodal", angle][0] for (_, angle), (p, _) in found.items())


@pytest.mark.slow
def test_the_file_is_right_by_the_definition(tmp_path):
    job = small_job(tmp_path, theta=["0", "0.3pi", "pi/2", "0.7pi", "pi"], grid="healpix:9")
    text = sweep(job, 2)
    results = read_plainly(output(job))
    assert len(results) == 15
    for (setup, angle), (stored, lawns, points) in results.items():
        assert (2 * lawns.sum(axis=1) == len(points)).all()
        assert setup == "non_antipodal" or (lawns != lawns[:, antipodes(points)]).all()
        if 0 < angle < 1:
            assert abs(stored - plain_probability(points, lawns, angle * math.pi)) < 1e-9
        assert f"{stored:.7f}" in text
    assert [results[setup, 1][0] for setup in SETUPS] == [0, 1, 1]
    assert sum(result.analytic for result in load_results(output(job))) == 6
    assert "\x1b" not in text
    assert sorted(path.name for path in tmp_path.iterdir()) == ["job.h5", "job.yaml"]


@pytest.mark.slow
def test_a_changed_job_extends_the_campaign(tmp_path):
    job = small_job(tmp_path, theta="0.45pi", sweeps=1, start_sweeps=1, structured_starts=False)
    sweep(job)
    poor, untouched = lawns_of(job), output(job).read_bytes()
    assert "of which 3 are done" in sweep(job)
    assert output(job).read_bytes() == untouched
    sweep(small_job(tmp_path, theta=["0.45pi", "0.8pi"], seed=2))
    better = lawns_of(job)
    assert len(better) == 6
    assert all(better[key][0] >= poor[key][0] for key in poor)
    assert any(better[key][0] > poor[key][0] for key in poor)
    sweep(small_job(tmp_path, theta="0.45pi", seed=3, sweeps=1, method="anneal"))
    assert all(lawns_of(job)[key][0] >= better[key][0] for key in better)
