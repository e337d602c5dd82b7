"""Merging the records of anneals keeps each seed's longest run, in either order."""

import numpy as np
import pytest

from hopper_mpi.results.census import merged_census


def record(anneals, estimate=0.7):
    return {"anneals": anneals, "estimates": np.array([estimate])}


@pytest.fixture(params=["older first", "newer first"])
def merge(request):
    step = 1 if request.param == "older first" else -1
    return lambda *both: merged_census(*both[::step])


def test_a_seeds_longer_run_is_kept_whatever_its_estimates(merge):
    assert merge({"1": record(64, 0.6)}, {"1": record(24, 0.7)})["1"]["anneals"] == 64


def test_of_two_runs_of_one_length_the_better_is_kept(merge):
    assert merge({"1": record(24, 0.7)}, {"1": record(24, 0.6)})["1"]["estimates"] == [0.7]


def test_every_seed_keeps_its_own_record(merge):
    merged = merge({"1": record(64)}, {"2": record(24)})
    assert {seed: kept["anneals"] for seed, kept in merged.items()} == {"1": 64, "2": 24}
