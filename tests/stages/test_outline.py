"""These tests cover outlines and bounds in campaigns and files."""

import json
import math
import shutil

import h5py
import numpy as np
import pytest
from launching import brackets_of, command, lawns_of, output, run, small_job, sweep
from oracles import write_plainly
from programs import patches

from hopper_mpi import build_grid, load_results

CHSH = "0.5@0.25pi - 0.5@0.75pi"

KEYS = {"theta": ["0.3pi", "0.7pi", CHSH], "grid": "healpix:16", "sharpen": True, "bound": True}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    job = small_job(tmp_path_factory.mktemp("whole"), **KEYS)
    sweep(job)
    return job


@pytest.mark.floors
def test_every_point_has_a_bracket_that_verifies(whole, cli, tmp_path):
    rows = json.loads(cli("analyse", output(whole), "--json")[1])
    found = {(row["setup"], row["mix"] or row["theta_over_pi"]): row for row in rows}
    for (_, jump), row in found.items():
        assert (
            found["antipodal", jump]["sharp_probability"]
            <= row["sharp_probability"]
            <= row["certified_bound"]
        )
    chsh = found["two_lawn", CHSH]
    assert chsh["sharp_probability"] == pytest.approx(0.25, abs=1e-9)
    assert chsh["certified_bound"] == pytest.approx(0.25, abs=1e-9)
    assert chsh["proven_optimal"] is True
    assert found["two_lawn", 0.3]["proven_optimal"] is False
    assert chsh["least_visibility"] == pytest.approx(math.sqrt(0.5))
    assert chsh["certified_bell_gap"] == pytest.approx((math.sqrt(2) - 1) / 4)
    assert (
        "9 lawns, 9 outlines and 9 certificates: every claim holds"
        in cli("verify", output(whole))[1]
    )
    with h5py.File(output(whole)) as file:
        (mix,) = (group for group in file["results/two_lawn"].values() if "jump" in group.attrs)
        assert mix.attrs["jump"] == pytest.approx(
            np.array([[math.pi / 4, 0.5], [3 * math.pi / 4, -0.5]])
        )
        assert mix["outline/vertices"].dtype == np.float64
        assert mix["outline/loops"].dtype == np.int64
    for name in ("a.fits", "a.png"):
        assert (
            cli(
                "export",
                output(whole),
                "--setup",
                "two_lawn",
                "--theta",
                CHSH,
                "-o",
                tmp_path / name,
            )[0]
            == 0
        )


@pytest.mark.slow
def test_ranks_that_share_each_task_give_the_same_brackets(whole, tmp_path):
    job = small_job(tmp_path, ranks_per_ladder=2, **KEYS)
    sweep(job, 3)
    assert brackets_of(job) == brackets_of(whole)


@pytest.mark.slow
def test_files_gain_brackets_later_and_merge_keeps_them(whole, tmp_path, cli):
    job = small_job(tmp_path, **KEYS | {"sharpen": False, "bound": False})
    sweep(job)
    shutil.copy(output(job), tmp_path / "bare.h5")
    run(command("sharpen", output(job), "--effort", "quick", ranks=2))
    run(command("bound", output(job), "--boxes", "0"))
    assert lawns_of(job) == lawns_of(whole)
    assert brackets_of(job) == brackets_of(whole)
    assert cli("merge", output(job), tmp_path / "bare.h5", "-o", tmp_path / "merged.h5")[0] == 0
    assert brackets_of(tmp_path / "merged") == brackets_of(whole)
    sweep(small_job(tmp_path, theta="0.3pi", grid="healpix:16", seed=2, sharpen=True))
    assert all(brackets_of(job)[key][0] >= before[0] for key, before in brackets_of(whole).items())


def test_another_programs_file_is_sharpened_in_place(tmp_path):
    points = build_grid("healpix:12").points
    path = write_plainly(
        tmp_path / "a.h5", points, [("antipodal", 0.9, 0.7, [points @ [0.1, 0.2, 1] > 0])]
    )
    run(command("sharpen", path, "--effort", "quick"))
    with h5py.File(path) as file:
        assert list(file["results/antipodal"]) == ["r0"]
        assert file["results/antipodal/r0"].attrs["sharp_probability"] > 0.72


@pytest.mark.slow
def test_failures_keep_the_lawn_and_are_tried_again(tmp_path, cli):
    job = small_job(
        tmp_path,
        theta="0.3pi",
        setups="antipodal",
        sharpen=True,
        bound=True,
        structured_starts=False,
    )
    sweep(job, patches=[patches.fail_outlines_and_bounds])
    (result,) = load_results(output(job))
    assert result.outline is None
    assert result.certified_bound == pytest.approx(math.cos(0.15 * math.pi) ** 2)
    cli("report", output(job), "-o", tmp_path)
    for text in (cli("status", output(job))[1], (tmp_path / "index.html").read_text()):
        assert "Sharpening failed at antipodal 0.3pi" in text
        assert "The solver failed at antipodal 0.3pi" in text
    sweep(job)
    assert "failed" not in cli("status", output(job))[1]
    assert (
        0.71
        < load_results(output(job))[0].sharp_probability
        < load_results(output(job))[0].certified_bound
        < 0.73
    )


@pytest.mark.slow
def test_sub_teams_that_share_a_labyrinth_give_the_same_outline(tmp_path):
    keys = {"theta": "0.48pi", "setups": "antipodal", "grid": "healpix:32", "sharpen": True}
    alone, shared = (small_job(tmp_path, name, ranks_per_ladder=5, **keys) for name in "ab")
    sweep(alone)
    sweep(shared, 5)
    assert len(load_results(output(alone))[0].outline.vertices) > 2048
    assert brackets_of(shared) == brackets_of(alone)
