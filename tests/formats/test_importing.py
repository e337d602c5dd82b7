"""These tests cover `import`, and what `export` writes for other programs."""

import healpy
import numpy as np
import pytest
from known import problem_at
from oracles import plain_probability, random_lawns

from hopper_mpi import Result, build_grid
from hopper_mpi.formats.export import export

GRID = build_grid("healpix:8")

LAWNS = random_lawns(GRID.points, "two_lawn", np.random.default_rng(0))

RESULT = Result(
    problem_at("two_lawn", 1.0), GRID, plain_probability(GRID.points, LAWNS, 1.0), LAWNS
)


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.txt", "a.fits"])
def test_an_exported_lawn_is_imported_unchanged(load, tmp_path, name):
    export(RESULT, tmp_path / name)
    found = load(name, "--theta", "1rad")
    assert found.setup == "two_lawn"
    assert found.grid.name == "healpix:8"
    assert found.lawns.tolist() == LAWNS.tolist()
    assert found.grid_probability == pytest.approx(RESULT.grid_probability, abs=1e-11)


def test_a_map_can_be_averaged(tmp_path):
    export(RESULT, tmp_path / "a.fits")
    assert healpy.ud_grade(healpy.read_map(tmp_path / "a.fits"), 2).mean() == 0.5


def test_a_lawn_is_imported_in_any_colours_ordering_and_array_shape(load, tmp_path):
    lawn = LAWNS[0]
    healpy.write_map(
        tmp_path / "nested.fits", healpy.reorder(2.0 * lawn - 1, r2n=True), nest=True, dtype=float
    )
    np.save(tmp_path / "truths.npy", lawn > 0)
    np.save(tmp_path / "column.npy", 2 * lawn[:, None].astype(int) - 1)
    (tmp_path / "words.txt").write_text("lawn\n" + "".join(f"{bool(one)}\n" for one in lawn))
    (tmp_path / "plain.txt").write_text("".join(f"{one}\n" for one in lawn))
    np.savetxt(
        tmp_path / "shuffled.txt", np.random.default_rng(0).permutation(np.c_[GRID.points, lawn])
    )
    for name in (
        "nested.fits",
        "truths.npy",
        "column.npy",
        "words.txt",
        "plain.txt",
        "shuffled.txt",
    ):
        assert load(name, "--theta", "1rad", "--grid", "healpix:8").lawns.tolist() == [
            lawn.tolist()
        ]


def test_a_refused_import_gives_the_count_of_sites(load, tmp_path):
    broken = LAWNS[0].copy()
    broken[np.flatnonzero(broken == 0)[:3]] = 1
    for lawn, flags, message in [
        (broken, "--grid healpix:8", "6 sites have their antipode's colour"),
        (broken, "--grid healpix:8 --setup non_antipodal", "3 too many"),
        (LAWNS[0], "--grid healpix:9", "204 sites do not fit"),
        (LAWNS[0], "", "--grid healpix:8"),
        (LAWNS[0] * 2, "--grid healpix:8", "384 sites have a colour other"),
    ]:
        np.save(tmp_path / "a.npy", lawn)
        assert message in load("a.npy", "--theta", "1rad", *flags.split(), status=2)
    assert "Add --theta" in load("a.npy", status=2)
    (tmp_path / "cut.fits").write_bytes(b"SIMPLE  = T")
    assert "is damaged" in load("cut.fits", status=2)
