from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from known import problem_at
from threadpoolctl import threadpool_info, threadpool_limits

import hopper_mpi
import hopper_mpi as hop
from hopper_mpi import InputError, optimise
from hopper_mpi.search.grid_search import GridSearch


@pytest.mark.filterwarnings("ignore:.*is marginal")
def test_numpy_values_are_plain_values(tmp_path):
    grid = hop.build_grid("healpix:6")
    for plain, numpy in [(4, np.int64(4)), ([0.3, 0.1], np.array([0.3, 0.1]))]:
        a, b = (
            hop.optimize(
                1.0, grid=grid, effort="quick", temperatures=t, seed=np.int8(2), sharpen=False
            )
            for t in (plain, numpy)
        )
        assert np.array_equal(a.lawns, b.lawns)
    assert hop.optimise(np.nextafter(np.pi, 4), grid=grid).analytic
    named = hop.Result(problem_at("antipodal", np.float64(1)), grid, a.probability, a.lawns[0] > 0)
    assert (
        hop.analyze(named, grid_free=np.True_).grid_free_error
        == hop.analyze(a, grid_free=True).grid_free_error
    )
    np.savetxt(tmp_path / "p.txt", grid.points)
    assert hop.build_grid(tmp_path / "p.txt").name == "file:p.txt"
    with pytest.raises(InputError, match="off the sphere"):
        hop.Grid("mine", 2 * grid.points)
    with pytest.raises(ValueError, match="read-only"):
        grid.points[0] = 0


pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


@pytest.mark.slow
def test_optimise_from_several_threads_gives_blas_back():
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(4) as pool:
        before = threadpool_info()
        list(pool.map(lambda n: optimise(1.4, grid=f"healpix:{n}", effort="quick"), range(5, 13)))
        assert threadpool_info()[: len(before)] == before


def test_optimise_uses_one_thread_and_gives_the_rest_back(monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    run, seen = GridSearch.run, []
    monkeypatch.setattr(GridSearch, "run", lambda *given: seen.append(threads()) or run(*given))
    with threadpool_limits(2, "blas"):
        optimise(1.4, grid="healpix:8", effort="quick")
        assert seen == [{1}]
        assert 2 in threads()


def test_a_marginal_angle_warns():
    with pytest.warns(UserWarning, match="marginal. Use tdesign"):
        optimise(0.5, grid="healpix:8", effort="quick")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effort": "quik"}, "Did you mean 'quick'"),
        ({"temperature": 4}, "Did you mean 'temperatures'"),
        ({"sweeps": 0}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"setup": "antipodel"}, "Did you mean 'antipodal'"),
    ],
)
def test_optimise_refuses_bad_settings(options, message):
    with pytest.raises(InputError, match=message):
        optimise(1.0, **options)


def test_every_public_name_resolves():
    names = {getattr(hopper_mpi, name).__name__ for name in hopper_mpi.__all__}
    assert names == set(hopper_mpi.__all__) - {"analyse", "optimize"}


@pytest.mark.parametrize("function", [hop.sharpen, hop.bound, hop.analyze])
@pytest.mark.parametrize("given", [0.9, "run.h5", hop.Results([])])
def test_what_is_not_one_result_is_refused_by_name(function, given):
    with pytest.raises(InputError, match=f"one Result.*not a {type(given).__name__}"):
        function(given)
