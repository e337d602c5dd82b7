"""One result as a table, a HEALPix map, a picture, an outline or a certificate."""

from pathlib import Path

import numpy as np

from hopper_mpi.formats.shapes import geojson, svg
from hopper_mpi.grids.healpix import healpix_points
from hopper_mpi.store.result import Result, jump_of, key_of
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import make_folder, replacing

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " "}
SUFFIXES = (*_SEPARATORS, ".fits", ".png", ".pdf", ".geojson", ".svg", ".json")


def _names(result: Result) -> list[str]:
    return ["lawn"] if len(result.lawns) == 1 else ["lawn1", "lawn2"]


def _write_table(result: Result, path: Path, separator: str) -> None:
    np.savetxt(
        path,
        np.column_stack([result.grid.points, result.lawns.T]),
        ["%.17g"] * 3 + ["%d"] * len(result.lawns),
        separator,
        header=separator.join(["x", "y", "z", *_names(result)]),
        comments="",
    )


def _natural_nside(result: Result) -> int:
    """A HEALPix grid's own, and otherwise a power of two fine enough to show every cell."""
    import healpy

    from hopper_mpi.analysis.picture import matching_nside

    nside, points = matching_nside(result.grid), result.grid.points
    if 12 * nside**2 == len(points):
        pixels = healpy.vec2pix(nside, *points.T)
        if np.abs(healpix_points(nside)[pixels] - points).max() < 1e-6:
            return nside
    return min(2 ** (nside - 1).bit_length() * 2, 2048)


def _write_map(result: Result, path: Path, nside: int | None) -> None:
    import healpy

    from hopper_mpi.analysis.picture import cells
    from hopper_mpi.outlines.sampling import lawns_at

    points = healpix_points(nside or _natural_nside(result))
    maps = (
        lawns_at(result.outline, points)
        if result.outline
        else result.lawns[:, cells(result.grid, points)]
    )
    header: list[tuple] = [
        ("SETUP", str(result.setup)),
        ("THETA", result.theta, "jump angle in radians"),
        ("PROB", result.probability, "on the original grid"),
        ("GRID", ascii(result.grid.name)[1:-1][:60]),
        ("KERNEL", result.kernel),
    ]
    header += [("MIX", str(jump_of(result)))] if result.mix else []
    header += (
        [("SHARP", result.sharp_probability, "of the sampled outline")] if result.outline else []
    )
    names = [name.upper() for name in _names(result)]
    # Long rows of 1024 pixels would not divide most maps. healpy averages in the map's own type.
    options = {"nest": False, "fits_IDL": False, "dtype": np.float32}
    healpy.write_map(
        path, list(maps.astype(np.float32)), column_names=names, extra_header=header, **options
    )


def _write_picture(result: Result, path: Path, kind: str) -> None:
    from hopper_mpi.analysis.measures import analyze
    from hopper_mpi.figures.captions import caption
    from hopper_mpi.figures.globes import View, gallery
    from hopper_mpi.figures.plate import styled

    one = analyze(result)
    with styled():
        gallery([(caption(one), View.of_result(result, one.axis))], pixels=600).savefig(
            path, format=kind
        )


def _text(result: Result, suffix: str) -> str:
    if suffix == ".json" and result.certificate:
        return result.certificate
    if suffix != ".json" and result.outline:
        return (svg if suffix == ".svg" else geojson)(result)
    what, command = ("certificate", "bound") if suffix == ".json" else ("outline", "sharpen")
    raise InputError(f"{key_of(result)} has no {what} yet. Run '{command}' on its file first.")


def export(result: Result, path: Path, nside: int | None = None) -> None:
    """The suffix of `path` chooses the format."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"Cannot tell a format from {path}. End it in {', '.join(SUFFIXES)}.")
    if nside is not None and (suffix != ".fits" or not 1 <= nside <= 2048):
        raise InputError("--nside goes with a .fits output, and runs from 1 to 2048.")
    make_folder(path.parent)
    with replacing(path) as draft:
        if suffix == ".fits":
            _write_map(result, draft, nside)
        elif suffix in _SEPARATORS:
            _write_table(result, draft, _SEPARATORS[suffix])
        elif suffix in (".png", ".pdf"):
            _write_picture(result, draft, suffix[1:])
        else:
            draft.write_text(_text(result, suffix), encoding="utf-8")
