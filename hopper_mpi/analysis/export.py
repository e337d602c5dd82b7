"""One lawn as a table of points, or as a HEALPix map."""

from pathlib import Path

import healpy
import numpy as np

from hopper_mpi.analysis.picture import cells, matching_nside
from hopper_mpi.errors import InputError
from hopper_mpi.files import make_folder, replacing
from hopper_mpi.grids.healpix import healpix_points
from hopper_mpi.store.result import Result

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " "}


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
    nside, points = matching_nside(result.grid), result.grid.points
    if 12 * nside**2 == len(points):
        pixels = healpy.vec2pix(nside, *points.T)
        if np.abs(healpix_points(nside)[pixels] - points).max() < 1e-6:
            return nside
    return min(2 ** (nside - 1).bit_length() * 2, 2048)


def _write_map(result: Result, path: Path, nside: int | None) -> None:
    maps = result.lawns[:, cells(result.grid, healpix_points(nside or _natural_nside(result)))]
    header = [
        ("SETUP", str(result.setup)),
        ("THETA", result.theta, "jump angle in radians"),
        ("PROB", result.probability, "on the original grid"),
        ("GRID", ascii(result.grid.name)[1:-1][:60]),
    ]
    names = [name.upper() for name in _names(result)]
    # Long rows of 1024 pixels would not divide most maps.
    options = {"nest": False, "fits_IDL": False, "dtype": np.uint8}
    healpy.write_map(path, list(maps), column_names=names, extra_header=header, **options)


def export(result: Result, path: Path, nside: int | None = None) -> None:
    """The suffix of `path` chooses the format."""
    suffix = path.suffix.lower()
    if suffix not in (*_SEPARATORS, ".fits"):
        raise InputError(f"Cannot tell a format from {path}. End it in .csv, .tsv, .txt or .fits.")
    if nside is not None and (suffix != ".fits" or not 1 <= nside <= 2048):
        raise InputError("--nside goes with a .fits output, and runs from 1 to 2048.")
    make_folder(path.parent)
    with replacing(path) as draft:
        if suffix == ".fits":
            _write_map(result, draft, nside)
        else:
            _write_table(result, draft, _SEPARATORS[suffix])
