import gzip
import tracemalloc

import numpy as np
import pytest

import hopper_mpi as hop
from hopper_mpi.grids import numbers
from hopper_mpi.grids.grid import to_polar

GRID = hop.build_grid("healpix:8")
POLAR, AZIMUTH = to_polar(GRID.points)
LATITUDE, LONGITUDE = 90 - np.degrees(POLAR), np.degrees(AZIMUTH)
LAWN = GRID.points @ [0.6, 0.3, 0.2] > 0
COLUMNS = {
    "lon,lat": (LONGITUDE, LATITUDE),
    "Latitude (deg),Longitude (deg)": (LATITUDE, (LONGITUDE + 180) % 360 - 180),
    '"ra_deg","dec_deg"': (LONGITUDE, LATITUDE),
    "theta,phi": (POLAR, AZIMUTH),
    "phi,theta": (POLAR, AZIMUTH),
    "azimuth,elevation": (AZIMUTH, np.pi / 2 - POLAR),
    "": (POLAR, AZIMUTH),
}


@pytest.mark.parametrize("header", COLUMNS)
def test_rows_are_placed_by_their_angles(tmp_path, header):
    table = np.random.default_rng(0).permutation(np.column_stack([*COLUMNS[header], LAWN]))
    np.savetxt(
        tmp_path / "a.csv", table, "%.5f", ",", header=header and f"{header},lawn", comments=""
    )
    found = hop.read_lawn(tmp_path / "a.csv", theta=1.0, grid="healpix:8")
    assert np.array_equal(found.lawns[0], LAWN)


@pytest.mark.parametrize("header", list(filter(None, COLUMNS)))
def test_a_column_of_weights_leaves_a_grids_points_unchanged(tmp_path, header):
    table = np.column_stack([*COLUMNS[header], np.ones(GRID.size)])
    np.savetxt(tmp_path / "p.csv", table, delimiter=",", header=f"{header},weight", comments="")
    assert np.allclose(hop.build_grid(tmp_path / "p.csv").points, GRID.points)


def test_a_gzip_over_the_limit_is_never_held_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(numbers, "MAX_BYTES", 30 << 20)
    (tmp_path / "p.gz").write_bytes(gzip.compress(bytes(2**20)) * 40)
    tracemalloc.start()
    with pytest.raises(hop.InputError, match="unpacks to over the limit"):
        hop.build_grid(tmp_path / "p.gz")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 << 20
