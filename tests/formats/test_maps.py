"""Masks are read in the forms in which healpy's users keep them."""

from functools import partial

import healpy
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

from hopper_mpi import InputError, build_grid, read_lawn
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
def test_every_form_of_a_healpix_mask_gives_the_same_lawn(load, tmp_path, name, setup):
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


RA, DEC = healpy.pix2ang(16, np.arange(len(LAWN)), lonlat=True)
X, Y, Z = healpy.pix2vec(16, np.arange(len(LAWN)))
COLUMNS = {
    **dict.fromkeys(["HPXPIXEL", "IPIX", "HEALPIX", "ID"], np.arange(len(LAWN))),
    "PIXEL": healpy.ring2nest(16, np.arange(len(LAWN))),
    **dict.fromkeys(["RA", "RAJ2000", "GLON", "L"], RA.astype(np.float32)),
    **dict.fromkeys(["DEC", "DEJ2000", "GLAT", "B"], DEC.astype(np.float32)),
    **{"THETA": np.arccos(Z), "PHI": np.radians(RA), "X": X, "Y": Y, "Z": Z},
    **{"LAWN": LAWN, "MASK": LAWN > 0, "Q": NOISE, "U": NOISE[::-1]},
}
RING = {"ORDERING": "RING", "NSIDE": 16}
BY_RA = np.argsort(RA, kind="stable")


def table(path, names, header, rows=BY_RA):
    Table({name: COLUMNS[name][rows] for name in names.split()}, meta=header).write(path)
    return path


@pytest.mark.parametrize(
    ("names", "header"),
    [
        ("HPXPIXEL RA DEC LAWN", RING),
        ("HPXPIXEL RA DEC LAWN", {}),
        ("LAWN IPIX", RING),
        ("Q U HEALPIX MASK", {"ORDERING": "RING"}),
        ("ID MASK", RING),
        ("PIXEL LAWN", {"ORDERING": "NESTED", "NSIDE": 16}),
        ("PIXEL RA DEC LAWN", RING),
        ("RA DEC MASK", RING),
        ("DEJ2000 RAJ2000 Q LAWN", {}),
        ("GLON GLAT LAWN", {"ORDERING": "NESTED"}),
        ("L B LAWN", RING),
        ("THETA PHI LAWN", {}),
        ("X Y Z LAWN", RING),
    ],
)
def test_sorted_rows_are_placed_by_their_columns(tmp_path, names, header):
    found = read_lawn(table(tmp_path / "a.fits", names, header), theta=1.0, setup="non_antipodal")
    assert found.grid.name == "healpix:16"
    assert found.lawns.tolist() == [LAWN.tolist()]


@pytest.mark.parametrize("names", ["MASK IPIX", "RA DEC LAWN", "THETA PHI HPXPIXEL LAWN"])
def test_a_table_may_list_only_the_lawns_pixels(tmp_path, names):
    path = table(tmp_path / "a.fits", names, RING, BY_RA[LAWN[BY_RA] > 0])
    assert read_lawn(path, theta=1.0).lawns.tolist() == [LAWN.tolist()]


def test_coordinates_that_are_no_pixels_make_a_grid_of_their_own(tmp_path):
    points = build_grid("tdesign:498").points
    lawn = points @ [0.3, 0.5, 0.8] > 0
    Table([*points.T, lawn], names=["X", "Y", "Z", "LAWN"]).write(tmp_path / "a.fits")
    found = read_lawn(tmp_path / "a.fits", theta=1.0)
    assert np.array_equal(found.lawns[0], found.grid.points @ [0.3, 0.5, 0.8] > 0)


@pytest.mark.parametrize("maps", [[NOISE * np.pi, NOISE[::-1] * 2 * np.pi], [NOISE * LAWN] * 3])
def test_further_maps_are_not_taken_for_coordinates(tmp_path, maps):
    written([*maps, LAWN])(tmp_path / "a.fits")
    assert read_lawn(tmp_path / "a.fits", theta=1.0).lawns.tolist() == [LAWN.tolist()]


def largest(values, area):
    """Return a mask that covers the given share of the pixels."""
    return (np.argsort(np.argsort(-values, kind="stable")) < area * len(values)) * 1.0


SHAPES = {
    "a tilted cap": largest(X + 2 * Y + Z, 0.25),
    "a polar cap": largest(Z, 0.25),
    "bands": largest(np.cos(16 * np.arccos(Z)), 0.25),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("order", ["ring", "nested"])
def test_a_header_that_misstates_the_order_is_pointed_out(tmp_path, shape, order):
    lawn = SHAPES[shape]
    pixels = healpy.reorder(lawn, r2n=True) if order == "nested" else lawn
    written(pixels, nest=order == "nested")(tmp_path / "true.fits")
    written(pixels, nest=order != "nested")(tmp_path / "false.fits")
    read = partial(read_lawn, theta=1.0, setup="non_antipodal", area=0.25)
    with pytest.raises(InputError, match=f"Add --ordering {order}"):
        read(tmp_path / "false.fits")
    assert read(tmp_path / "false.fits", ordering=order).lawns.tolist() == [lawn.tolist()]
    assert read(tmp_path / "true.fits").lawns.tolist() == [lawn.tolist()]


def test_a_flag_may_insist_on_the_order_in_the_header(tmp_path):
    written(NESTED)(tmp_path / "a.fits")
    found = read_lawn(tmp_path / "a.fits", theta=1.0, setup="non_antipodal", ordering="ring")
    assert found.lawns.tolist() == [NESTED.tolist()]
