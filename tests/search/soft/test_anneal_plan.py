import math
from dataclasses import replace

import numpy as np
import pytest
from known import known_row
from launching import searched

import hopper_mpi as hop
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.theory import leading_degree
from hopper_mpi.search.soft.anneal_plan import AnnealPlan
from hopper_mpi.search.soft.anneals import Annealer
from hopper_mpi.search.soft.shapes import Shape, Symmetry
from hopper_mpi.store.workspace import pack, unpack
from hopper_mpi.support.team import Team


def annealer(setup, angle):
    problem = Problem(Setup(setup), Jump.at(angle * math.pi))
    return Annealer(problem, leading_degree(problem))


def finished(anneal_plan, state=None):
    state = state or {}
    saved = [pack(state) for _ in anneal_plan.run(Team(), state, 1)]
    return saved, [
        (one.name, one.hits, one.heights.tobytes())
        for one in map(Shape.from_state, state["parents"])
    ]


@pytest.mark.parametrize(
    ("setup", "angle", "budget"), [("two_lawn", 0.44, 44), ("antipodal", 0.47, 56)]
)
def test_no_pause_and_no_grouping_changes_the_shapes(setup, angle, budget, monkeypatch):
    anneal_plan = AnnealPlan(annealer(setup, angle), budget)
    _, expected = finished(anneal_plan)
    monkeypatch.setattr("hopper_mpi.search.soft.anneal_plan.BATCH_WORK", 1)
    saved, one_by_one = finished(anneal_plan)
    assert one_by_one == expected
    for checkpoint in saved[:: len(saved) // 3]:
        assert finished(anneal_plan, unpack(checkpoint))[1] == expected
    assert sum(hits for _, hits, _ in expected) <= anneal_plan.anneals


@pytest.mark.parametrize(
    ("setup", "angle"), [("antipodal", 0.43), ("non_antipodal", 0.65), ("non_antipodal", 0.81)]
)
def test_a_soft_lawn_covers_half_and_its_estimate_is_near_its_p(setup, angle):
    own, grid = annealer(setup, angle), hop.build_grid("healpix:96")
    best = max((one for n in range(8) for one in own.batch(1, n)), key=lambda one: one.probability)
    (heights,) = own.mesh(Symmetry(), own.rescoring_size).sampler(best.heights)(grid.points)
    assert (heights > 0).mean() == pytest.approx(0.5, abs=2e-3)
    exact = hop.score(grid, heights > np.median(heights), angle * math.pi)
    assert best.probability == pytest.approx(exact, abs=4e-4)


@pytest.mark.parametrize(("setup", "angle"), [("non_antipodal", 0.5), ("antipodal", 0.47)])
def test_a_quick_search_finds_the_best_known_shape(setup, angle):
    row = known_row(setup, angle)
    found = searched(f"{angle}pi", setup, row["grid"], effort="quick")
    assert found.grid_probability > float(row["grid_probability"]) - 1e-4


def test_anneals_find_seven_cogs_from_noise_alone():
    one = hop.analyze(searched("0.29pi", effort="quick", structured_starts=False, random_starts=11))
    assert one.cogs == 7
    assert one.anneals == 11
    assert one.hits > 5


def test_each_try_counts_once_and_more_effort_or_seeds_add_tries(tmp_path):
    keys = {"theta": "0.43pi", "grid": "healpix:24", "bound": False, "output": tmp_path / "a.h5"}

    def counts(**more):
        one = hop.analyze(*hop.sweep(**keys | more))
        return one.anneals, one.hits

    anneals, hits = counts(effort="quick")
    assert anneals == 24
    assert 0 < hits <= anneals
    assert counts(effort="quick", temperatures=3) == (24, hits)
    hop.load_results(keys["output"]).save(keys["output"])
    assert counts(effort="quick", seed=2)[0] == 48
    anneals, more_hits = counts(effort="normal")
    assert anneals == 924
    assert more_hits > 10 * hits


def test_a_shape_that_no_anneal_reached_has_no_hits_and_a_formula_no_anneals():
    found, wheel = (
        hop.optimise(t, grid="none", effort="quick", bound=False) for t in ("0.43pi", "0.07pi")
    )
    assert hop.analyze(replace(found, outline=wheel.outline)).hits == 0
    assert hop.analyze(wheel).anneals == 0
    assert hop.analyze(wheel).hits is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setup", "theta", "least"),
    [
        ("two_lawn", "0.44pi", 0.61906),
        ("non_antipodal", "0.73pi", 0.62288),
        ("antipodal", "0.48pi", 0.5686),
    ],
)
def test_rare_shapes_are_found(setup, theta, least):
    """About one seed in 20 misses, and which depends on the CPU."""
    assert any(hop.optimise(theta, setup, seed=n, bound=False).probability > least for n in (1, 2))


def test_chains_that_hop_keep_one_hit_each():
    anneal_plan = AnnealPlan(annealer("antipodal", 0.47), 56)
    _, shapes = finished(anneal_plan)
    assert sum(hits for _, hits, _ in shapes) == anneal_plan.chains
