"""Masks as healpy users keep them."""

import healpy
import numpy as np
import pytest
from astropy.io import fits

from hopper_mpi import build_grid
from hopper_mpi.model.shapes import cogwheel

LAWN = (cogwheel(build_grid("healpix:16").points @ np.eye(3)[[1, 2, 0]], 7, 0.4, 0.1) > 0) * 1.0
NESTED, NOISE = healpy.reorder(LAWN, r2n=True), np.random.default_rng(0).random(len(LAWN))
THETA = ("--theta", "0.29pi")


def written(maps, header=(), **options):
    def write(path):
        healpy.write_map(path, maps, dtype=float, **options)
        for name, value in dict(header).items():
            fits.setval(path, name, value=value, ext=1)

    return write


def in_a_later_extension(path):
    written(LAWN)(path)
    with fits.open(path, memmap=False) as file:
        notes = fits.BinTableHDU.from_columns([fits.Column("ELL", "E", array=np.arange(5))])
        fits.HDUList([file[0], notes, file[1].copy()]).writeto(path, overwrite=True)


MASKS = {
    "NEST": written(NESTED, {"ORDERING": "NEST"}, nest=True),
    "nested": written(NESTED, {"ORDERING": "nested"}, nest=True),
    "UNSEEN": written(np.where(LAWN, 1, healpy.UNSEEN)),
    "NaN": written(np.where(LAWN, 1, np.nan)),
    "partial": written(np.where(LAWN, 1, healpy.UNSEEN), partial=True),
    "partial and nested": written(np.where(NESTED, 1, healpy.UNSEEN), partial=True, nest=True),
    "further columns": written([NOISE, LAWN, np.ones_like(LAWN)]),
    "a later extension": in_a_later_extension,
    "NSIDE as text": written(LAWN, {"NSIDE": "16"}),
}


@pytest.mark.parametrize("name", MASKS)
@pytest.mark.parametrize("setup", ["antipodal", "non_antipodal"])
def test_each_is_the_same_lawn(load, tmp_path, name, setup):
    MASKS[name](tmp_path / "a.fits")
    assert load("a.fits", *THETA, "--setup", setup).lawns.tolist() == [LAWN.tolist()]


def test_rival_columns_are_listed_and_a_flag_chooses(load, tmp_path):
    written([1 - LAWN, LAWN, NOISE], column_names=["GALAXY", "MINE", "HITS"])(tmp_path / "a.fits")
    assert "GALAXY, MINE could each be the lawn. Choose with --column" in load(
        "a.fits", *THETA, status=2
    )
    assert load("a.fits", *THETA, "--column", "mine").lawns.tolist() == [LAWN.tolist()]
    assert load("a.fits", *THETA, "--column", "2,1").setup == "two_lawn"


@pytest.mark.parametrize("setup", ["antipodal", "non_antipodal"])
def test_an_unstated_nested_order_is_offered_and_never_guessed(load, tmp_path, setup):
    np.save(tmp_path / "a.npy", NESTED)
    np.savetxt(tmp_path / "a.txt", NESTED)
    for name in ("a.npy", "a.txt"):
        flags = (name, *THETA, "--grid", "healpix:16", "--setup", setup)
        assert "Add --ordering nested" in load(*flags, status=2)
        assert load(*flags, "--ordering", "NEST").lawns.tolist() == [LAWN.tolist()]
