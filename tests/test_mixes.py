"""Mixes, kernels, seeds, starts and flags."""

import json
import math

import numpy as np
import pytest
from launching import SETUPS, command, lawns_of, output, run, small_job, sweep
from oracles import KERNELS, every_lawn, mixed_weights, paired_points, random_lawns

from hopper_mpi import Grid, InputError, bound, build_grid, load_results, optimise, score, sharpen
from hopper_mpi.campaign.job import load_job
from hopper_mpi.model.jump import parse_jump
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.pipeline import Search
from hopper_mpi.search.regimes import recipe_for
from hopper_mpi.search.settings import make_settings
from hopper_mpi.team import Team

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")
MIX = {0.0: 0.2, 0.7: 0.9, math.pi / 2: 0.3, 2.0: -0.4, math.pi: -0.15}


def plain(points, lawns, terms, kernel="cosine"):
    landing = lawns[0] if len(lawns) == 1 else 1 - lawns[1]
    return lawns[0] @ mixed_weights(points, terms, kernel) @ landing


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("setup", SETUPS)
def test_every_kernel_is_the_plain_sum(setup, kernel):
    grid = build_grid("healpix:10")
    lawns = random_lawns(grid.points, setup, np.random.default_rng(0))
    for terms in ({math.pi / 3: 1}, MIX):
        assert score(grid, lawns, terms, kernel=kernel) == pytest.approx(
            plain(grid.points, lawns, terms, kernel), abs=1e-10
        )


@pytest.mark.parametrize("kernel", list(KERNELS)[1:])
def test_a_search_stores_the_exact_probability_of_its_kernel(kernel):
    result = optimise("0.29pi", grid="healpix:12", effort="quick", kernel=kernel)
    assert result.kernel == kernel
    assert result.probability == pytest.approx(
        plain(result.grid.points, result.lawns, {result.theta: 1}, kernel), abs=1e-10
    )
    assert (
        result.probability
        > score(result.grid, result.grid.points @ [0.1, 0.2, 1] > 0, result.theta, kernel=kernel)
        + 3e-3
    )


@pytest.mark.parametrize(
    ("setup", "size"), [("antipodal", 28), ("two_lawn", 20), ("non_antipodal", 18)]
)
@pytest.mark.parametrize("text", ["0.2@0 + 0.9@0.8rad - 0.4@2rad - 0.15@pi", "-1@1rad + 0.1@pi"])
def test_the_enumerated_optimum_of_a_mix_is_found(setup, size, text):
    grid, jump = Grid("tiny", paired_points(size)), parse_jump(text)
    lawns = every_lawn(grid.points, setup)
    fields = lawns @ mixed_weights(grid.points, dict(jump.terms))
    best = (fields @ (1 - lawns).T if setup == "two_lawn" else (fields * lawns).sum(axis=1)).max()
    recipe = recipe_for(Setup(setup), jump, size, make_settings("normal", random_starts=40))
    assert Search(recipe, grid, 1, Team()).run().probability == pytest.approx(best, abs=1e-9)


def test_a_mix_of_one_angle_is_that_angle_bit_for_bit():
    a, b = (
        optimise(theta, "two_lawn", "healpix:16", effort="quick")
        for theta in ("0.6pi", {"0.6pi": 1})
    )
    assert (a.probability, a.lawns.tobytes(), a.mix) == (b.probability, b.lawns.tobytes(), b.mix)


def test_spellings_of_a_mix_and_a_range(tmp_path):
    text = "theta:\n- {mix: {0.2pi: 0.7, 72deg: -3e-1}}\n"
    text += "- 7e-1@pi/5 - 3/10@0.4pi\n- {start: 0, stop: pi, num: 5}"
    (tmp_path / "job.yaml").write_text(text)
    assert list(map(str, load_job(tmp_path / "job.yaml").theta)) == [
        *(f"{n / 4:g}pi" for n in range(5)),
        "0.7@0.2pi - 0.3@0.4pi",
    ]


@pytest.mark.parametrize(
    ("theta", "options", "message"),
    [
        ("1@pi/3 - 1@60deg", {}, "no weight"),
        ({n / 10: 1 for n in range(5, 22)}, {}, "limit of 16"),
        ("1@pi/3 + 0.1@0.01pi", {}, "θ = 0.01π .* cannot resolve it.*grid: auto"),
        ("0.5@pi/3 + 0.5", {}, "not a mix"),
        ({1.0: math.nan}, {}, "weight is nan"),
        (1.0, {"kernel": "gaussian"}, "needs one"),
        (1.0, {"kernel": "gaussian:0.001rad"}, "too narrow"),
        (1.0, {"kernel": "cosin"}, "Did you mean 'cosine'"),
    ],
)
def test_refusals(theta, options, message):
    with pytest.raises(InputError, match=message):
        optimise(theta, grid="healpix:12", **options)


def test_flags_override_a_job_and_seeds_report_their_spread(tmp_path, cli):
    job, flags = (
        small_job(tmp_path),
        "--theta 0.45pi --setup antipodal --grid healpix:14 --seed 1,2,3",
    )
    assert "seed spread" in run(command("optimize", job, *flags.split(), ranks=2))
    found = [
        optimise("0.45pi", grid="healpix:14", effort="quick", seed=n).probability for n in (1, 2, 3)
    ]
    run(
        command(
            "sweep",
            "--theta",
            "0.3pi",
            "--grid",
            "healpix:8",
            "--effort",
            "quick",
            "-o",
            tmp_path / "b.h5",
        )
    )
    row, other = json.loads(cli("analyze", output(job), tmp_path / "b.h5", "--json")[1])
    assert (row["probability"], row["seeds"], row["seed_spread"]) == (
        max(found),
        3,
        max(found) - min(found),
    )
    assert (other["file"], other["seed_spread"]) == (str(tmp_path / "b.h5"), None)
    assert "--seed: " in run(command("sweep", job, "--seed", "x"), status=2)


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
        "temperatures": [1e-6],  # a warm ladder can anneal the random start into the best lawn
    }
    grids = ["healpix:16", "tdesign:3162"]
    job = small_job(
        tmp_path, grid=grids, starts=[str(output(good))], second_pass=False, **point, **poor
    )
    sweep(job)
    same, other = load_results(output(job))
    assert same.probability >= lawns_of(good)["antipodal", 0.45][0]
    assert other.details["winning_start"].startswith("start 1: antipodal 0.45pi on healpix:16")


@pytest.mark.parametrize("setup", SETUPS)
@pytest.mark.parametrize(
    ("text", "optima"),
    [("2@0", (2, 2, 2)), ("1@0 - 1@pi", (1, 1, 1)), ("1@0.3pi + 1@0.7pi", (1, 1, None))],
)
def test_mixes_that_leave_little_to_choose(setup, text, optima):
    found = bound(sharpen(optimise(text, setup, "healpix:16", effort="quick"), effort="quick"))
    exact = optima[SETUPS.index(setup)] or found.sharp_probability
    assert found.probability == pytest.approx(
        exact, abs=0.03 if optima[SETUPS.index(setup)] is None else 1e-3
    )
    assert exact - 1e-6 <= found.sharp_probability <= found.certified_bound + 1e-6
