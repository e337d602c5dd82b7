import healpy
import numpy as np
import pytest

from hopper_mpi import build_grid


@pytest.mark.parametrize("nside", [1, 2, 7, 16, 159])
def test_healpix_is_healpys_ring_order(nside):
    expected = np.transpose(healpy.pix2vec(nside, np.arange(12 * nside**2)))
    assert np.abs(build_grid(f"healpix:{nside}").points - expected).max() < 1e-13


@pytest.mark.parametrize("nside", [1, 2, 3, 8, 13])
def test_healpix_antipodes_are_opposite(nside):
    points = np.transpose(healpy.pix2vec(nside, np.arange(12 * nside**2)))
    assert np.abs(points[build_grid(f"healpix:{nside}").antipodes] + points).max() < 1e-13
