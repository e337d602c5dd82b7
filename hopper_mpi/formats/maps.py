"""Write and read a lawn as a HEALPix map in a FITS file, for `export.py` and `importing.py`.

A lawn is the region on which the grasshopper must land, and a pixel's colour says whether the pixel
is on it. A HEALPix map has 12·nside² pixels of equal area, numbered in RING order (along circles of
latitude) or in NESTED order (as a quadtree). Our grids use RING. A partial map lists only some
pixels. Files often misstate their order, so this module also has a test for it.

`given` holds the user's flags, which override the file. A `LawnFile` is what any reader returns. A
`Result` is a problem with its best lawn: its setup (the rules), its jump (an angle θ, or a mix of
weighted angles), the kernel that smooths the jump on a grid, and P, the chance that a jump
succeeds. A grid is a finite set of sites that stands in for the sphere. An outline is a lawn's
exact boundary.
"""

import contextlib
import io
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hopper_mpi.formats.lawnfile import SAME_SITE, Given, LawnFile, is_unseen, lawn_columns
from hopper_mpi.formats.tables import (
    checked_sites,
    fractional_columns,
    lawn_names,
    points_of,
    sites_of,
)
from hopper_mpi.grids.catalogue import AUTO, build_grid
from hopper_mpi.grids.columns import column_name, coordinate_columns, pixel_columns, placing_columns
from hopper_mpi.grids.grid import Grid, spacing
from hopper_mpi.grids.healpix import healpix_points, nside_of
from hopper_mpi.model.areas import HALF, checked_area
from hopper_mpi.model.jump import parse_jump, to_jump
from hopper_mpi.model.kernels import parse_kernel
from hopper_mpi.model.problem import parse_setup
from hopper_mpi.model.resolution import choose_grid
from hopper_mpi.outlines.tracing.trace import lawns_on
from hopper_mpi.results.result import Result, grid_lawn, shown_outline
from hopper_mpi.support.errors import InputError

#: The largest nside that is read or written. Its 50 million pixels limit the memory used.
MAX_NSIDE = 2048
#: One pixel order fits far better if its lawn's edge is shorter than this share of the other
#: order's. Raising it catches more wrong headers, but risks refusing right ones.
_SMOOTHER = 0.7
#: A lawn is taken to be bands of latitude if its colour changes along the rings less than this
#: share as often as in the other pixel order.
_BANDED = 0.2
#: In a map with at least this many pixels, the edge is measured on a sample of a third to a half of
#: this number. Raising it trades time for less noise.
_SAMPLING_SCALE = 200_000


def parse_ordering(text: object) -> str:
    """Return "ring" or "nested", from a flag or a FITS header's ORDERING."""
    word = str(text).strip().lower()
    if word not in ("ring", "nest", "nested"):
        raise InputError(f"{word!r} is no order of pixels. Give --ordering ring or nested.")
    return "ring" if word == "ring" else "nested"


def can_nest(size: int) -> bool:
    """Tell whether a map of `size` pixels has a NESTED order, which needs nside = 2ᵏ.

    `size` is 12·nside², and any other size gives False.
    """
    return (nside_of(size) or 0).bit_count() == 1


def to_ring(lawns: np.ndarray, ordering: str) -> np.ndarray:
    """Return `lawns`, of shape (lawns, 12·nside²), reordered from `ordering` to RING."""
    if ordering == "ring":
        return lawns
    if not can_nest(size := lawns.shape[1]):
        raise InputError("NESTED order needs a HEALPix grid whose nside is a power of two.")
    import healpy

    return lawns[:, healpy.ring2nest(healpy.npix2nside(size), np.arange(size))]


def is_far_smoother(lawns: np.ndarray, than: np.ndarray) -> bool:
    """Tell whether `lawns` has a far shorter edge than `than`, which shows its order to be right.

    Both are the same map, read in the two pixel orders and converted to RING, with shape (lawns,
    pixels). The wrong order scatters a lawn's pixels, so more neighbours differ in colour. Bands
    around the pole are the exception, since the wrong order packs them into blocks. They are
    recognised by how seldom the colour changes along the rings. `importing.py` uses this to refuse
    a map whose order is misstated.
    """
    import healpy

    changes, other_changes = (np.count_nonzero(np.diff(layers)) for layers in (lawns, than))
    if min(changes, other_changes) < _BANDED * max(changes, other_changes):
        return bool(changes < other_changes)
    size = lawns.shape[1]
    sample = np.arange(0, size, size // _SAMPLING_SCALE * 2 + 1)
    around = healpy.get_all_neighbours(healpy.npix2nside(size), sample)
    edge, other = (
        np.count_nonzero(layers[:, around] != layers[:, None, sample]) for layers in (lawns, than)
    )
    return bool(edge < _SMOOTHER * other)


def _natural_nside(result: Result) -> int:
    """Return the default nside for exporting a result.

    A HEALPix grid keeps its own. Any other gets a power of two that is fine enough to show every
    cell. A result with no grid is treated as if it had the one that `auto` would choose.
    """
    import healpy

    from hopper_mpi.analysis.picture import matching_nside

    grid = result.grid or build_grid(choose_grid(AUTO, result.jump, result.area))
    nside = matching_nside(grid)
    points = grid.points
    if 12 * nside**2 == len(points):
        pixels = healpy.vec2pix(nside, *points.T)
        if np.abs(healpix_points(nside)[pixels] - points).max() < 1e-6:
            return nside
    return min(2 ** (nside - 1).bit_length() * 2, MAX_NSIDE)


def write_map(result: Result, path: Path, nside: int | None) -> None:
    """Write a float32 map in RING order, with a column for each lawn and the problem in its header.

    Pixels take their colours from the outline (the lawn's exact boundary) if there is one, and
    otherwise from the nearest site of the grid. An `nside` of None means `_natural_nside`.
    """
    import healpy

    from hopper_mpi.analysis.picture import cells

    points = healpix_points(nside or _natural_nside(result))
    header: list[tuple] = [
        ("SETUP", str(result.setup)),
        ("THETA", result.theta, "jump angle in radians"),
        ("PROB", result.probability, "the outline's, or else GRIDPROB"),
        ("KERNEL", str(result.jump.kernel)),
        ("AREA", result.area, "the lawn's share of the sphere"),
    ]
    if result.grid:
        header.append(("GRIDPROB", result.grid_probability, "on the original grid"))
        # A FITS card holds only ASCII, and 80 characters in all.
        header.append(("GRID", ascii(result.grid.name)[1:-1][:60]))
    header += [("MIX", result.jump.exact)] if result.mix else []
    if outline := shown_outline(result):
        maps = lawns_on(outline, Grid("map", points), result.problem)
        header.append(("SHARP", result.sharp_probability, "of the sampled outline, with no jitter"))
    else:
        grid, lawns, _ = grid_lawn(result)
        maps = lawns[:, cells(grid, points)]
    names = [name.upper() for name in lawn_names(result)]
    # fits_IDL writes rows of 1024 pixels, which do not divide most maps. The type is a float
    # because healpy averages a map in the map's own type.
    options = {"nest": False, "fits_IDL": False, "dtype": np.float32}
    healpy.write_map(
        path, list(maps.astype(np.float32)), column_names=names, extra_header=header, **options
    )


class _Extension(NamedTuple):
    """A FITS extension's header, and those of its columns that have a number for each pixel."""

    header: dict[str, Any]
    names: list[str]
    columns: list[np.ndarray]
    #: The first column of a partial map, which numbers its pixels whatever its name is.
    pixels: np.ndarray | None = None

    @property
    def nside(self) -> int | None:
        """Return the header's nside, or else the nside of a whole map with as many pixels."""
        return int(float(self.header.get("NSIDE", 0))) or nside_of(len(self.columns[0]))

    @property
    def is_partial(self) -> bool:
        """Tell whether the extension has fewer rows than its map has pixels."""
        return len(self.columns[0]) < 12 * (self.nside or 0) ** 2


def _extension(unit: Any, primary: dict[str, Any]) -> _Extension:
    """Return the header and the numeric per-pixel columns of `unit`, an astropy HDU.

    `primary` is the file's first header, which supplies any keys that the unit's own lacks. Columns
    whose length is not the map's are dropped.
    """
    header = primary | dict(unit.header)
    if float(header.get("NSIDE", 0)) > MAX_NSIDE or unit.size > 2**31:
        raise InputError(f"Its nside is over the limit of {MAX_NSIDE}. Degrade the map.")
    if unit.data is None:
        return _Extension(header, [], [])
    fields = unit.data.dtype.names
    found = {name: unit.data[name] for name in fields} if fields else {unit.name: unit.data}
    found = {name: np.ravel(array) for name, array in found.items() if array.dtype.kind in "fiub"}
    names = list(map(column_name, found))
    lengths = list(map(len, found.values()))
    placing = placing_columns(names)
    is_explicit = str(header.get("INDXSCHM")).strip().upper() == "EXPLICIT"
    if 0 in pixel_columns(names) or (found and is_explicit and not placing):
        pixels = found.pop(next(iter(found)))
        size = len(pixels)
    else:
        pixels = None
        size = lengths[placing[0]] if placing else next(filter(nside_of, lengths), 0)
    found = {name: column for name, column in found.items() if len(column) == size > 0}
    return _Extension(header, list(found), list(found.values()), pixels)


def _ring_pixels(points: np.ndarray, nside: int | None) -> np.ndarray | None:
    """Return the RING pixels centred on `points`, shape (n, 3), or None if any is off centre.

    `nside` is the map's resolution. If that is unknown (None), the answer is None too.
    """
    import healpy

    if not (nside and np.allclose(np.linalg.norm(points, axis=1), 1, atol=0.01)):
        return None
    pixels = healpy.vec2pix(nside, *points.T)
    apart = np.abs(np.transpose(healpy.pix2vec(nside, pixels)) - points).max()
    return checked_sites(pixels) if apart < SAME_SITE * spacing(12 * nside**2) else None


def _placed(extension: _Extension, given: Given) -> LawnFile:
    """Return a `LawnFile` with no colours yet, which says where each row of `extension` lies.

    A row is located by its coordinates, or else by its pixel number, or else by its position.
    Coordinates that are pixels' centres come first, because they do not depend on the ordering.
    `given` may supply the ordering, in place of the header's.
    """
    header, columns = extension.header, extension.columns
    names = list(map(column_name, extension.names))
    size = len(columns[0])
    nside = extension.nside
    pixels = extension.pixels
    has_pixels = pixels is not None or bool(pixel_columns(names))
    named = coordinate_columns(names)
    if named and not has_pixels:
        points = points_of(columns, names, named)
        if (sites := _ring_pixels(points, nside)) is None:
            return LawnFile(points=points)
    else:
        sites = None
        if len(places := named or fractional_columns(columns)) in (2, 3):
            with contextlib.suppress(InputError):  # the columns are maps, not coordinates
                sites = _ring_pixels(points_of(columns, names, places), nside)
    if sites is not None:
        return LawnFile(sites=sites, grid=f"healpix:{nside}", ordering="ring", is_order_sure=True)

    if "ORDERING" not in header and not given.ordering:
        raise InputError("Its header has no ORDERING. Add --ordering ring or --ordering nested.")
    sites = sites_of(columns, names) if pixels is None else sites_of([pixels], ["pixel"])
    if sites is None:
        nside = nside_of(size)
    elif "NSIDE" not in header and not (nside and sites.max() < size):
        raise InputError("It is a partial map with no NSIDE in its header. Add that.")
    ordering = given.ordering or parse_ordering(header["ORDERING"])
    return LawnFile(sites=sites, grid=f"healpix:{nside}", ordering=ordering)


def _chosen(extensions: list[_Extension], given: Given) -> tuple[_Extension, np.ndarray]:
    """Return the extension that holds the lawn, and its colours, of shape (lawns, rows)."""
    owners = [extension for extension in extensions for _ in extension.columns]
    if not owners:
        raise InputError(
            "It holds no HEALPix map: no extension has 12·nside² values, PIXEL, or RA and DEC."
        )
    names = [name for extension in extensions for name in extension.names]
    columns = [column for extension in extensions for column in extension.columns]
    is_partial = any(owner.is_partial for owner in owners)
    # A name that repeats cannot identify a column, so such columns go by their numbers.
    distinct = [name if names.count(name) == 1 else "" for name in names]
    places = lawn_columns(distinct, columns, given, is_partial)
    if any(owners[n] is not owners[places[0]] for n in places) and not given.columns:
        raise InputError("Two of its extensions hold a map. Choose with --column 1 or --column 2.")
    return owners[places[0]], np.array([columns[n] for n in places], np.float64)


def read_map(data: bytes, given: Given) -> LawnFile:
    """Read a HEALPix map, or a FITS table whose rows give their pixels or coordinates.

    `data` is the whole file. Missing values count as off the lawn. If `write_map` wrote the header,
    the problem is read from it too.
    """
    from astropy.io import fits

    with warnings.catch_warnings(action="ignore"), fits.open(io.BytesIO(data)) as file:
        extensions = [_extension(unit, dict(file[0].header)) for unit in file]
    extension, values = _chosen(extensions, given)
    header = extension.header
    # A missing value takes the file's own spelling of "off", which is −1 or 0.
    colours = np.where(is_unseen(values), -1 if (values == -1).any() else 0, values)
    jump = parse_jump(header["MIX"]) if "MIX" in header else None
    found = replace(_placed(extension, given), colours=colours, jump=jump)
    if not ("SETUP" in header and "THETA" in header):
        return found
    name = header.get("KERNEL", "cosine")
    # The header names a tabulated kernel but lacks its rows, so the user's flag must supply it.
    kernel = None if given.kernel and name.startswith("table") else parse_kernel(name)
    return replace(
        found,
        setup=parse_setup(header["SETUP"]),
        jump=jump or to_jump(float(header["THETA"])),
        kernel=kernel,
        area=checked_area(float(header.get("AREA", HALF))),
    )
