import numpy as np
import pytest

from hopper_mpi.grids import coulomb


def test_coulomb_charges_reach_the_known_minimum():
    points = coulomb._relax(12)  # The icosahedron solves Thomson's problem for 12 charges.
    gaps = np.linalg.norm(points[:, None] - points, axis=-1)[np.triu_indices(12, 1)]
    assert (1 / gaps).sum() == pytest.approx(49.165253, abs=1e-3)


def test_coulomb_grids_are_seeded_and_cached(tmp_path, monkeypatch):
    monkeypatch.setenv("HOPPER_MPI_CACHE", str(tmp_path))
    first = coulomb.coulomb_points(200)
    (cached,) = tmp_path.glob("coulomb*")
    cached.write_bytes(cached.read_bytes()[:900])
    assert np.array_equal(coulomb.coulomb_points(200), first)
    monkeypatch.setattr(coulomb, "_relax", None)
    assert np.array_equal(coulomb.coulomb_points(200), first)
