import numpy as np
from oracles import plain_probability, random_lawns, write_plainly

from hopper_mpi import build_grid, load_results

POINTS = build_grid("healpix:4").points


def random_results(seed, angles):
    rng = np.random.default_rng(seed)
    lawns = [random_lawns(POINTS, "antipodal", rng) for _ in angles]
    pairs = zip(angles, lawns, strict=True)
    return [("antipodal", t, plain_probability(POINTS, one, t), one) for t, one in pairs]


def test_merge_keeps_the_better_lawn_at_each_point(cli, tmp_path):
    angles = np.linspace(1, 2, 8)
    a, b = random_results(1, angles), random_results(2, [*angles[2:], 2.3])
    files = (
        write_plainly(tmp_path / "a.h5", POINTS, a),
        write_plainly(tmp_path / "b.h5", POINTS, b, "h"),
    )
    assert cli("merge", *files, "-o", tmp_path / "all.h5")[0] == 0
    best = {theta: (p, lawns.tolist()) for _, theta, p, lawns in sorted(a + b, key=lambda r: r[2])}
    merged = load_results(tmp_path / "all.h5")
    assert {r.theta: (r.grid_probability, r.lawns.tolist()) for r in merged} == best
    assert "Took 0" in cli("merge", files[0], "-o", tmp_path / "all.h5")[1]


def test_grids_are_told_apart_by_their_points(cli, tmp_path):
    results = random_results(1, [1.0])
    a = write_plainly(tmp_path / "a.h5", POINTS, results)
    b = write_plainly(tmp_path / "b.h5", POINTS[:, [1, 2, 0]], results)
    cli("merge", a, b, "-o", tmp_path / "all.h5")
    assert [result.grid.name for result in load_results(tmp_path / "all.h5")] == ["g", "g~2"]


def test_merge_refuses_a_false_probability(cli, tmp_path):
    ((setup, theta, _, lawns),) = random_results(1, [1.0])
    liar = write_plainly(tmp_path / "a.h5", POINTS, [(setup, theta, 0.9, lawns)])
    status, _, err = cli("merge", liar, "-o", tmp_path / "all.h5")
    assert status == 2
    assert "It claims a grid P of 0.9" in err
    assert not (tmp_path / "all.h5").exists()
