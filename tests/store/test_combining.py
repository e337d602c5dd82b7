"""No order of merging, and no repeat, changes what is kept."""

import functools
import multiprocessing
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import problem_at
from launching import searched

import hopper_mpi as hop
from hopper_mpi.analysis.stored import stored_measures
from hopper_mpi.api.merging import merge
from hopper_mpi.bounds.certify import _implying
from hopper_mpi.results.bound import with_bound
from hopper_mpi.results.searches import seed_probabilities
from hopper_mpi.store.parts import combined

pytestmark = pytest.mark.slow

KEYS = {"grid": "healpix:12", "effort": "quick"}
GAPS = KEYS | {"setups": "non_antipodal", "transitions": True, "bound": False}
seeded = functools.partial(settings, derandomize=True, deadline=None, database=None)


@pytest.fixture(scope="module")
def rivals():
    """The best lawn, the best outline and the best bound are in three different results."""
    good = hop.optimise("0.29pi", **KEYS)
    poor = [searched("0.29pi", method="anneal", sweeps=1, seed=n, **KEYS) for n in (2, 3, 4)]
    north = hop.optimise("pi/3", **KEYS).outline
    return [
        searched("0.29pi", measure=True, **KEYS),
        replace(poor[0], outline=good.outline, sharp_probability=good.sharp_probability),
        replace(hop.bound(poor[1]), outline=north, sharp_probability=0.71),
        with_bound(poor[2], (_implying(good.problem, []), None), {}),
        good,
    ]


def parts(result):
    outline = result.outline and result.outline.vertices.tobytes()
    claims = result.grid_probability, result.sharp_probability, result.certified_bound
    return *claims, result.lawns.tobytes(), outline, result.certificate, seed_probabilities(result)


@seeded(max_examples=200)
@given(order=st.lists(st.integers(0, 4), min_size=2, max_size=8))
def test_the_best_of_each_part_is_kept_in_any_order(rivals, order):
    chosen = [rivals[n] for n in order]
    kept = functools.reduce(combined, chosen)
    assert parts(kept) == parts(functools.reduce(combined, [rivals[n] for n in sorted(set(order))]))
    assert kept.grid_probability == max(one.grid_probability for one in chosen)
    assert (kept.sharp_probability or 0) == max(one.sharp_probability or 0 for one in chosen)
    assert (kept.certified_bound or 1) == min(one.certified_bound or 1 for one in chosen)
    assert 4 not in order or stored_measures(kept)["cogs"] == 7


@seeded(max_examples=6)
@given(
    order=st.permutations([0, 1, 2, 3, 1]), by_merge=st.lists(st.booleans(), min_size=5, max_size=5)
)
def test_saving_and_merging_files_keep_the_best_of_each_part_in_any_order(rivals, order, by_merge):
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "all.h5"
        for n, is_merged in zip(order, by_merge, strict=True):
            hop.Results([rivals[n]]).save(own := Path(name) / f"{n}.h5" if is_merged else path)
            merge([own], path) if is_merged else None
        assert parts(hop.load_results(path)[0]) == parts(functools.reduce(combined, rivals[:4]))


@pytest.fixture(scope="module")
def surveys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("surveys")
    for name, theta in (("wide", "0.26pi,0.27pi"), ("narrow", "0.26pi,0.261pi")):
        hop.sweep(theta=theta, output=folder / f"{name}.h5", **GAPS)
    return folder / "wide.h5", folder / "narrow.h5"


@pytest.mark.parametrize("order", [(0, 1), (1, 0), (1, 0, 1)])
def test_a_located_transition_survives_any_merge(surveys, order, tmp_path):
    merge([surveys[n] for n in order], tmp_path / "all.h5")
    (crossing,) = hop.load_results(surveys[0]).transitions()
    assert hop.load_results(tmp_path / "all.h5").transitions() == [crossing]


def test_another_job_keeps_a_transition_and_returns_only_its_own_points(surveys, tmp_path):
    path, expected = shutil.copy(surveys[0], tmp_path), hop.load_results(surveys[0]).transitions()
    assert len(hop.sweep(theta="0.26pi,0.261pi", output=path, **GAPS)) == 2
    assert hop.load_results(path).transitions() == expected
    with h5py.File(path, "r+") as file:
        del file["results/non_antipodal/0.260000000pi_healpix:12/stages/transitions"]
    assert hop.load_results(path).transitions() == []
    assert hop.sweep(theta="0.26pi,0.27pi", output=path, **GAPS).transitions() == expected


def hemisphere_at(theta):
    grid = hop.build_grid("healpix:8")
    lawn = grid.points @ [0.1, 0.2, 1] > 0
    return hop.Results(
        [hop.Result(problem_at("antipodal", theta), grid, hop.score(grid, lawn, theta), lawn)]
    )


@pytest.mark.parametrize(
    "pool",
    [
        ThreadPoolExecutor,
        functools.partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context("spawn")),
    ],
)
def test_writers_that_save_at_once_each_wait_their_turn(pool, tmp_path):
    angles = np.linspace(1, 2, 32).tolist()
    with pool(4) as writers:
        saves = [writers.submit(hemisphere_at(theta).save, tmp_path / "a.h5") for theta in angles]
    assert [save.exception() for save in saves] == [None] * 32
    assert [one.theta for one in hop.load_results(tmp_path / "a.h5")] == angles
    assert [path.name for path in tmp_path.iterdir()] == ["a.h5"]
