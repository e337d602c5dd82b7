"""A lawn as a HEALPix map in a FITS file, and the two orders of its pixels."""

import io
import math
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hopper_mpi.formats.lawnfile import Given, LawnFile, is_unseen, lawn_columns
from hopper_mpi.formats.tables import checked_sites, lawn_names
from hopper_mpi.grids.grid import Grid
from hopper_mpi.grids.healpix import healpix_points, nside_of
from hopper_mpi.model.areas import HALF, checked_area
from hopper_mpi.model.jump import parse_jump, to_jump
from hopper_mpi.model.kernels import parse_kernel
from hopper_mpi.model.problem import parse_setup
from hopper_mpi.outlines.tracing.trace import lawns_on
from hopper_mpi.results.result import Result, shown_outline
from hopper_mpi.support.errors import InputError

MAX_NSIDE = 2048
#: An order fits far better if its lawn has under this share of the other's edge.
_SMOOTHER = 0.7


def parse_ordering(text: object) -> str:
    word = str(text).strip().lower()
    if word not in ("ring", "nest", "nested"):
        raise InputError(f"{word!r} is no order of pixels. Give --ordering ring or nested.")
    return "ring" if word == "ring" else "nested"


def can_nest(size: int) -> bool:
    return (nside_of(size) or 0).bit_count() == 1


def to_ring(lawns: np.ndarray, ordering: str) -> np.ndarray:
    """Lawns of shape (layers, 12·nside²), from this order to RING."""
    if ordering == "ring":
        return lawns
    if not can_nest(size := lawns.shape[1]):
        raise InputError("NESTED order needs a HEALPix grid whose nside is a power of two.")
    import healpy

    return lawns[:, healpy.ring2nest(healpy.npix2nside(size), np.arange(size))]


def is_far_smoother(lawns: np.ndarray, than: np.ndarray) -> bool:
    """Whether one reading of a map has far less edge. The wrong order shreds a lawn."""
    import healpy

    size = lawns.shape[1]
    sample = np.arange(0, size, size // 200_000 * 2 + 1)
    around = healpy.get_all_neighbours(healpy.npix2nside(size), sample)
    edge, other = (
        np.count_nonzero(layers[:, around] != layers[:, None, sample]) for layers in (lawns, than)
    )
    return bool(edge < _SMOOTHER * other)


def _natural_nside(result: Result) -> int:
    """A HEALPix grid's own, and otherwise a power of two fine enough to show every cell."""
    import healpy

    from hopper_mpi.analysis.picture import matching_nside

    nside = matching_nside(result.grid)
    points = result.grid.points
    if 12 * nside**2 == len(points):
        pixels = healpy.vec2pix(nside, *points.T)
        if np.abs(healpix_points(nside)[pixels] - points).max() < 1e-6:
            return nside
    return min(2 ** (nside - 1).bit_length() * 2, MAX_NSIDE)


def write_map(result: Result, path: Path, nside: int | None) -> None:
    import healpy

    from hopper_mpi.analysis.picture import cells

    points = healpix_points(nside or _natural_nside(result))
    header: list[tuple] = [
        ("SETUP", str(result.setup)),
        ("THETA", result.theta, "jump angle in radians"),
        ("PROB", result.probability, "SHARP if that is given, else GRIDPROB"),
        ("GRIDPROB", result.grid_probability, "on the original grid"),
        ("GRID", ascii(result.grid.name)[1:-1][:60]),
        ("KERNEL", result.kernel),
        ("AREA", result.area, "the lawn's share of the sphere"),
    ]
    header += [("MIX", result.jump.exact)] if result.mix else []
    if outline := shown_outline(result):
        maps = lawns_on(outline, Grid("map", points), result.problem)
        header.append(("SHARP", result.sharp_probability, "of the sampled outline"))
    else:
        maps = result.lawns[:, cells(result.grid, points)]
    names = [name.upper() for name in lawn_names(result)]
    # Long rows of 1024 pixels would not divide most maps. healpy averages in the map's own type.
    options = {"nest": False, "fits_IDL": False, "dtype": np.float32}
    healpy.write_map(
        path, list(maps.astype(np.float32)), column_names=names, extra_header=header, **options
    )


class _Column(NamedTuple):
    name: str
    values: np.ndarray
    pixels: np.ndarray | None
    header: dict[str, Any]


def _columns(unit: Any, primary: dict[str, Any]) -> list[_Column]:
    """The columns of one FITS extension that could be a map."""
    header = primary | dict(unit.header)
    if float(header.get("NSIDE", 0)) > MAX_NSIDE or unit.size > 2**31:
        raise InputError(f"Its nside is over the limit of {MAX_NSIDE}. Degrade the map.")
    if unit.data is None:
        return []
    names = unit.data.dtype.names
    found = {name: unit.data[name] for name in names} if names else {unit.name: unit.data}
    found = {
        name: np.ravel(column) for name, column in found.items() if column.dtype.kind in "fiub"
    }
    first = next(iter(found), "")
    is_partial = str(header.get("INDXSCHM")).strip().upper() == "EXPLICIT"
    pixels = found.pop(first) if found and (is_partial or first.upper() == "PIXEL") else None
    return [
        _Column(name, values, pixels, header)
        for name, values in found.items()
        if pixels is not None or nside_of(len(values))
    ]


def read_map(data: bytes, given: Given) -> LawnFile:
    from astropy.io import fits

    with warnings.catch_warnings(action="ignore"), fits.open(io.BytesIO(data)) as file:
        columns = [column for unit in file for column in _columns(unit, dict(file[0].header))]
    if not columns:
        raise InputError("It holds no HEALPix map: no extension has 12·nside² values, or PIXEL.")
    names = [column.name for column in columns]
    names = [name if names.count(name) == 1 else "" for name in names]
    is_partial = any(column.pixels is not None for column in columns)
    places = lawn_columns(names, [column.values for column in columns], given, is_partial)
    first, *others = (columns[n] for n in places)
    if any(other.header is not first.header for other in others) and not given.columns:
        raise InputError("Two of its extensions hold a map. Choose with --column 1 or --column 2.")
    header = first.header
    values = np.array([column.values for column in (first, *others)], np.float64)
    if "ORDERING" not in header and not given.ordering:
        raise InputError("Its header has no ORDERING. Add --ordering ring or --ordering nested.")
    if first.pixels is not None and "NSIDE" not in header:
        raise InputError("It is a partial map with no NSIDE in its header. Add that.")
    nside = math.isqrt(values.shape[1] // 12) if first.pixels is None else float(header["NSIDE"])
    is_ours = "SETUP" in header and "THETA" in header
    jump = parse_jump(header["MIX"]) if "MIX" in header else None
    return LawnFile(
        np.where(is_unseen(values), -1 if (values == -1).any() else 0, values),
        sites=None if first.pixels is None else checked_sites(first.pixels),
        grid=f"healpix:{int(nside)}",
        ordering=given.ordering or parse_ordering(header["ORDERING"]),
        setup=parse_setup(header["SETUP"]) if is_ours else None,
        jump=jump or (to_jump(float(header["THETA"])) if is_ours else None),
        kernel=parse_kernel(header.get("KERNEL", "cosine")) if is_ours else None,
        area=checked_area(float(header.get("AREA", HALF))) if is_ours else None,
    )
