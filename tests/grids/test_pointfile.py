import gzip

import numpy as np
import pytest

from hopper_mpi import InputError, build_grid, optimise
from hopper_mpi.grids.catalogue import design_files
from hopper_mpi.grids.grid import from_polar, random_directions, to_polar

POINTS = build_grid("tdesign:498").points


def table(points=POINTS, separator=" ", style="{:.17g}"):
    return "".join(separator.join(map(style.format, row)) + "\n" for row in points)


def load(tmp_path, data):
    path = tmp_path / "points.txt"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return build_grid(f"file:{path}")


SPELLINGS = {
    "plain": table(),
    "byte-order mark": table().encode("utf-8-sig"),
    "UTF-16": table().encode("utf-16"),
    "CRLF": table().replace("\n", "\r\n"),
    "commas": table(separator=", "),
    "semicolons and decimal commas": table(separator=";").replace(".", ","),
    "header, comments, blanks": "# mine\nX,Y,Z\n\n"
    + table(separator=",").replace("\n", " # a\n\n"),
    "named columns": "z y x w\n" + table(np.c_[POINTS[:, ::-1], np.ones(498)]),
    "a row of units": "x,y,z,w\nm,m,m,sr\n" + table(np.c_[POINTS, np.zeros(498)], ","),
    "tuples": "".join(f"{tuple(row)},\n" for row in POINTS.tolist()),
    "pandas": ",x,y,z\n" + table(np.c_[np.arange(498), POINTS], ","),
    "pandas without names": "0,1,2\n" + table(separator=","),
    "pandas without names, with an index": ",0,1,2\n" + table(np.c_[np.arange(498), POINTS], ","),
    "weights under a comment": "# x y z w\n" + table(np.c_[POINTS, np.full(498, 0.025)]),
    "one number a line": table(POINTS.reshape(-1, 1)),
    "xyz": "498\nmade by a tool\n" + "".join(f"C {line}" for line in table().splitlines(True)),
    "a title with a comma": "Points of run 7, 2024\n\n" + table(separator=","),
    "a title over spaces": "Points of run 7, 2024\n" + table(),
    "spaces and decimal commas": table().replace(".", ","),
    "quoted decimal commas": table(separator=",", style='"{:.17g}"').replace(".", ","),
    "tabs that line numbers up": "x\t\ty\t\tz\n" + table(separator="\t"),
    "a comma at each end": "x,y,z\n" + table(separator=",").replace("\n", ",\n"),
    "comments with commas": table().replace("\n", " # site 1, 2\n"),
    "units in the header": "Z (m),Y (m),X (m)\n" + table(POINTS[:, ::-1], ","),
    "a column of text": "x,y,z,name\n" + table(separator=",").replace("\n", ',"a, b c"\n'),
    "text and no header": table(separator=",").replace("\n", ",north half\n"),
    "a header with spaces over commas": "z y x\n" + table(POINTS[:, ::-1], ","),
    "a header with commas over spaces": "z,y,x\n" + table(POINTS[:, ::-1]),
    "rows numbered from 100": table(np.c_[np.arange(100, 598), POINTS]),
    "xyz with figures in its title": "498\nframe 0 energy 1.5\n"
    + "".join(f"C {line}" for line in table().splitlines(True)),
    "gzip": gzip.compress(table().encode()),
    "Fortran": table(style="{:.17E}").replace("E", "D"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_give_the_same_points(tmp_path, spelling):
    assert np.array_equal(load(tmp_path, SPELLINGS[spelling]).points, POINTS)


def test_an_npy_file_may_hold_points_as_rows_or_columns(tmp_path):
    for name, points in (("rows", POINTS), ("columns", POINTS.T)):
        np.save(tmp_path / name, points)
        assert np.array_equal(build_grid(f"file:{tmp_path / name}.npy").points, POINTS)


def test_an_npz_file_may_hold_points_as_one_array_or_three(tmp_path):
    np.savez(tmp_path / "one", points=POINTS, weights=np.ones(498))
    np.savez_compressed(tmp_path / "three", z=POINTS[:, 2], y=POINTS[:, 1], x=POINTS[:, 0])
    for name in ("one.npz", "three.npz"):
        assert np.array_equal(build_grid(tmp_path / name).points, POINTS)


def test_angles_are_read_in_any_convention_that_is_clear(tmp_path):
    polar, azimuth = to_polar(POINTS)
    for header, columns in [
        ("", (polar, azimuth)),
        ("# theta phi\n", (azimuth, polar)),
        ("", np.degrees([(azimuth + np.pi) % (2 * np.pi) - np.pi, np.pi / 2 - polar])),
        ("lat,lon\n", np.degrees([np.pi / 2 - polar, azimuth])),
    ]:
        assert load(tmp_path, header + table(np.transpose(columns), ",")).points == pytest.approx(
            POINTS, abs=1e-14
        )
    with pytest.raises(InputError, match="Add a header: 'polar azimuth'"):
        load(tmp_path, table(np.c_[np.cos(polar), azimuth / 4]))


def test_unequal_cells_get_a_warning(tmp_path, capsys):
    load(tmp_path, table())
    assert not capsys.readouterr().err
    folder = design_files()[498].parent.parent
    (rule,) = folder.glob("lebedev*/*size590_*")
    load(tmp_path, table(from_polar(*np.load(rule)[:2])))
    assert "P assumes equal areas" in capsys.readouterr().err


def test_few_digits_keep_their_antipodes(tmp_path):
    shaken = POINTS + np.random.default_rng(0).normal(0, 1e-5, POINTS.shape)
    grid = load(tmp_path, table(shaken, style="{:.4f}"))
    assert np.array_equal(grid.antipodes, build_grid("tdesign:498").antipodes)
    assert np.abs(np.linalg.norm(grid.points, axis=1) - 1).max() < 1e-14


FAULTS = {
    "not on the unit sphere": table(2 * POINTS),
    "point 499 repeats point 1": table(np.r_[POINTS, POINTS[:2]]),
    "far from uniform": table(random_directions(500, np.random.default_rng(0))),
    "hole": table(POINTS[np.abs(POINTS[:, 2]) < 0.9]),
    "line 499": table() + "0.1 0.2 O.3\n",
    "line 499: .*#N/A": table() + "#N/A 0 1\n",
    "line 499: .*0.6": table() + "(0.6) 0 0.8\n",
    "line 1: .*#DIV": "#DIV/0! 0 1\n" + table(),
    "line 2: expected 3": "x,y,z\n,0,1\n" + table(separator=","),
    "only some of x, y and z": "x,y\n" + table(POINTS[:, :2], ","),
    "line 2: .*,78": "lon,lat\n,78.2\n" + table(POINTS[:, :2], ","),
    "line 2: .*near": "lon,lat\nnear 45.0,78.2\n" + table(POINTS[:, :2], ","),
    "angle of point 1": "lon,lat\nnan,78.2\n" + table(POINTS[:, :2], ","),
    "line 2: .*about": "x,y,z\nabout 0.1,0,1\n" + table(separator=","),
    "expected a row of numbers": table(separator=",", style="({:.3f})"),
    "even number": table(POINTS[1:]),
    "no points": "# nothing\n",
    "not a text file": b"\x89HDF\r\n\0\0\0",
    "point 1 is not": "nan 0 1\n" + table(),
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_in_a_file_of_points_are_named(tmp_path, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, FAULTS[message])


def test_antipodes_are_needed_only_by_antipodal_setups(tmp_path):
    n = np.arange(400)
    z, turn = 1 - (2 * n + 1) / 400, n * np.pi * (3 - 5**0.5)
    spiral = np.c_[np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z]
    grid = load(tmp_path, table(spiral))
    with pytest.raises(InputError, match="antipode"):
        optimise("0.45pi", "two_lawn", grid)
    assert optimise("0.45pi", "non_antipodal", grid, effort="quick").lawns.sum() == 200


@pytest.mark.parametrize("count", [12, 14, 100])
@pytest.mark.parametrize("polar", [np.pi / 2, 1.4])
@pytest.mark.parametrize("wobble", [0, 0.01])
def test_points_on_one_circle_are_refused(tmp_path, count, polar, wobble):
    steps = np.arange(count)
    circle = from_polar(polar + wobble * (-1) ** steps, steps * 2 * np.pi / count)
    with pytest.raises(InputError, match="they lie on one circle"):
        load(tmp_path, table(circle[:, [2, 0, 1]]))
