import math

import healpy
import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre

from hopper_mpi import InputError, build_grid
from hopper_mpi.grids import coulomb
from hopper_mpi.grids.blocks import nearest_sites
from hopper_mpi.grids.catalogue import paper_grid
from hopper_mpi.grids.checks import clean_points
from hopper_mpi.grids.folding import wheel
from hopper_mpi.grids.grid import jump_ends, random_directions


@pytest.mark.parametrize("nside", [1, 2, 7, 16, 159])
def test_healpix_is_healpys_ring_order(nside):
    expected = np.transpose(healpy.pix2vec(nside, np.arange(12 * nside**2)))
    assert np.abs(build_grid(f"healpix:{nside}").points - expected).max() < 1e-13


def test_a_design_integrates_harmonics_exactly():
    points = build_grid("tdesign:498").points
    assert (
        max(abs(eval_legendre(n, points @ [0.6, 0, 0.8]).mean()) for n in range(2, 31, 2)) < 1e-12
    )


@pytest.mark.parametrize(
    ("name", "size"),
    [("healpix:5", 300), ("tdesign:498", 498), ("goldberg:7", 492), ("coulomb:500", 500)],
)
def test_every_kind_is_even_and_has_antipodes(name, size):
    grid = build_grid(name)
    assert grid.size == size
    assert np.abs(grid.points + grid.points[grid.antipodes]).max() < 1e-12
    assert np.allclose(clean_points(grid.points, name), grid.points)


def test_goldberg_has_twelve_five_fold_sites():
    grid = build_grid("goldberg:6")
    gaps = KDTree(grid.points).query(grid.points, 7)[0]
    assert (gaps[:, 6] > 1.4 * gaps[:, 5]).sum() == 12


def test_coulomb_charges_reach_the_known_minimum():
    points = coulomb._relax(12)  # Thomson's problem: the icosahedron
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


def test_the_papers_rule():
    names = [paper_grid(angle * math.pi) for angle in (0.14, 0.15, 0.8, 0.81)]
    assert names == ["healpix:159", "tdesign:52978", "tdesign:52978", "healpix:159"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("tdesign:52000", "tdesign:51684"),
        ("helpix:8", "Did you mean 'healpix'"),
        ("healpix:99999", "sites"),
        ("healpix:0", "sites"),
        ("healpix", "whole number"),
        ("coulomb:101", "even"),
        ("file:no-such-file.txt", "relative ones start from"),
    ],
)
def test_bad_names(name, message):
    with pytest.raises(InputError, match=message):
        build_grid(name)


def test_nearest_sites_agree_with_a_tree():
    grid, points = build_grid("tdesign:3162"), random_directions(2000, np.random.default_rng(0))
    assert np.array_equal(nearest_sites(grid, points), KDTree(grid.points).query(points)[1])


def test_a_wheel_has_its_symmetry():
    points = wheel(2000, 7, antipodal=True).grid.points
    turned = Rotation.from_euler("z", 2 * np.pi / 7).apply(points.copy())
    assert KDTree(points).query(np.r_[turned, -points])[0].max() < 1e-12


def test_jumps_have_their_length_and_every_heading():
    start = np.tile([0.6, 0, 0.8], (360, 1))
    ends = jump_ends(start, 2.0, np.radians(np.arange(360)))
    assert np.allclose(ends @ start[0], math.cos(2))
    assert np.allclose(ends.mean(axis=0), math.cos(2) * start[0])
