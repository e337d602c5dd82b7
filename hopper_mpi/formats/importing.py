"""Read a user's lawn from a file of any format, check it, and score it, for the command `import`.

A lawn is the region on which the grasshopper must land. A file gives it as colours (on or off) at
the sites of a grid, or as an outline of great-circle arcs. Its score is P, the chance that a jump
from the lawn succeeds. A problem is a setup (the rules), a jump and an area. Throughout, `file` is
what the file says, and `given` holds the user's flags, which override it.

The setup is the set of rules: one antipodal lawn (which holds one of each pair of opposite points),
two such lawns, or one unconstrained lawn. `setup.layers` is the number of lawns. The kernel smooths
the jump's length on a grid. `path` is the file, and names it in messages and records. A `Result`
holds a problem, its lawns, their P, and `details` of their origin. HEALPix grids number their sites
in RING or NESTED order.

A jump moves the grasshopper by an angle θ, in a random direction. A grid is a finite set of sites
that stands in for the sphere.
"""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from hopper_mpi.formats.checkpoints import read_checkpoint
from hopper_mpi.formats.geojson import MAX_BYTES as MAX_SHAPE_BYTES
from hopper_mpi.formats.geojson import read_geojson
from hopper_mpi.formats.lawnfile import SAME_SITE, Given, LawnFile, to_bits
from hopper_mpi.formats.maps import can_nest, is_far_smoother, read_map, to_ring
from hopper_mpi.formats.svg import read_svg
from hopper_mpi.formats.tables import from_arrays, from_table
from hopper_mpi.grids.blocks import nearest_sites
from hopper_mpi.grids.catalogue import AUTO, build_grid, design_files
from hopper_mpi.grids.checks import clean_points
from hopper_mpi.grids.grid import NO_GRID, Grid
from hopper_mpi.grids.healpix import is_in_ring_order, nside_of
from hopper_mpi.grids.numbers import read_arrays, read_unpacked
from hopper_mpi.grids.texttable import read_table
from hopper_mpi.model.areas import HALF
from hopper_mpi.model.kernels import COSINE
from hopper_mpi.model.lawns import check_lawns, is_valid
from hopper_mpi.model.probability import probability
from hopper_mpi.model.problem import Problem, Setup, check_antipodes, check_area
from hopper_mpi.model.resolution import check_resolution, choose_grid, unresolved_jitter
from hopper_mpi.outlines.checking.validity import check_valid_in
from hopper_mpi.outlines.outline import Origin
from hopper_mpi.outlines.scoring.probability import outline_probability
from hopper_mpi.outlines.tracing.trace import lawns_on
from hopper_mpi.results.outline import scored
from hopper_mpi.results.result import Result, Tree, with_details
from hopper_mpi.support.errors import InputError, warn
from hopper_mpi.support.files import decode, storable
from hopper_mpi.support.spelling import counted

#: A file whose own P differs from ours by more than this gives a warning, since the grid may be the
#: wrong one.
_AGREEMENT = 1e-6


@contextlib.contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    """Turn any failure of a reader into an InputError, since damage shows in too many ways to list.

    The failure stays attached as the cause, for a traceback in Python.
    """
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{path} is damaged, or is no lawn ({cause}). Save it again.") from error


def read_lawn_file(path: Path, given: Given) -> LawnFile:
    """Read a lawn file, choosing the reader by the file's first bytes and not by its name."""
    data = read_unpacked(path, "lawn file")
    if data.startswith(b"SIMPLE  ="):
        with _reporting_damage(path):
            return read_map(data, given)
    if data.startswith((b"CDF\x01", b"CDF\x02", b"\x89HDF")) or h5py.is_hdf5(path):
        with _reporting_damage(path):
            return read_checkpoint(data, given)
    if data.startswith((b"\x89PNG", b"%PDF")):
        raise InputError("A picture cannot be read back. Export as .csv, .fits or .geojson.")
    if (arrays := read_arrays(data, path)) is not None:
        return from_arrays(arrays, given)
    text = decode(data, path)
    start = text[:4096].lstrip()
    if not (start.startswith(("{", "<")) or re.search(r'(?<!")"type":', start)):
        return from_table(*read_table(text, path), given)
    if len(data) > MAX_SHAPE_BYTES:
        raise InputError(f"It is over the limit of {MAX_SHAPE_BYTES >> 20} MB for a shape.")
    with _reporting_damage(path):
        return read_svg(text) if start.startswith("<") else read_geojson(text, given)


def _built_in(size: int) -> list[str]:
    """Return the names of the HEALPix and t-design grids that have exactly `size` sites.

    These are the built-in grids on which a file with `size` sites might lie.
    """
    nside = nside_of(size)
    names = [f"healpix:{nside}"] if nside else []
    return [*names, f"tdesign:{size}"] if size in design_files() else names


def _own_grid(points: np.ndarray, path: Path) -> Grid:
    """Return the grid of a file's `points`, shape (sites, 3): a built-in one if they match it.

    Otherwise it is a new grid, named after the file `path`.
    """
    for grid in map(build_grid, _built_in(len(points))):
        # The tolerance allows for coordinates that were rounded in the file.
        if np.abs(grid.points - points).max() < 1e-5:
            return grid
    return Grid(f"file:{storable(path.name)}", clean_points(points, str(path)))


def _whole(file: LawnFile, grid: Grid) -> np.ndarray:
    """Return the file's lawns as 0s and 1s, shape (lawns, grid.size).

    Sites that a partial file does not list are off the lawn. If the file holds only the first half
    of the sites, their antipodes get the opposite colours. The sites stay in the file's own
    numbering, which may be NESTED.
    """
    assert file.colours is not None
    lawns = to_bits(file.colours)
    half = grid.size // 2
    if file.sites is not None and file.sites.max(initial=0) < grid.size:
        listed = lawns
        lawns = np.zeros((len(lawns), grid.size), np.uint8)
        lawns[:, file.sites] = listed
    elif file.sites is not None:
        raise InputError(f"{grid.name} has no pixel {file.sites.max():,}. Give its own grid.")
    if file.is_half and lawns.shape[1] == half:
        apart = np.abs(grid.points[:half] + grid.points[half:]).max(axis=1)
        if stray := np.count_nonzero(apart > 1e-6):
            raise InputError(
                f"Its sites follow a point file whose row i + N/2 is the antipode of row i, but "
                f"{2 * stray:,} sites of {grid.name} do not. Give that file, as --grid file:PATH."
            )
        lawns = np.hstack([lawns, 1 - lawns])
    if (size := lawns.shape[1]) != grid.size:
        size *= 2 if file.is_half else 1
        raise InputError(
            f"It has {size:,} sites and {grid.name} has {grid.size:,}, so "
            f"{abs(size - grid.size):,} sites do not fit. Give its own grid."
        )
    return lawns


def _in_ring_order(
    lawns: np.ndarray, file: LawnFile, given: Given, problem: Problem, grid: Grid
) -> np.ndarray:
    """Return `lawns`, shape (lawns, sites), in HEALPix's RING order. Other grids are left alone.

    Pixels that fit the other order far better than the stated one are refused. A FITS header is
    checked in this way too, since healpy writes RING there unless it is told otherwise. An order
    fits if its lawns obey the rules of `problem` on `grid`. If both fit, the one that gives a far
    shorter edge wins, unless the user gave --ordering.
    """
    stated = file.ordering or given.ordering
    if not is_in_ring_order(grid.points):
        if stated:
            raise InputError(f"--ordering is for HEALPix grids, and {grid.name} is none.")
        return lawns
    as_stated = to_ring(lawns, stated or "ring")
    other = "ring" if stated == "nested" else "nested"
    fits = is_valid(problem, grid, as_stated)
    if can_nest(grid.size) and not (given.ordering and fits):
        reordered = to_ring(lawns, other)
        if is_valid(problem, grid, reordered) and (
            not fits or is_far_smoother(reordered, as_stated)
        ):
            insist = ", or --ordering ring if it really is so" if fits else ""
            raise InputError(
                f"Its pixels fit {other.upper()} order far better than "
                f"{(stated or 'ring').upper()}. Add --ordering {other}{insist}."
            )
    return as_stated


def _on_grid(file: LawnFile, path: Path, problem: Problem, given: Given) -> tuple[Grid, np.ndarray]:
    """Return the grid, and the file's lawns as 0s and 1s in its order, shape (lawns, sites).

    If both the user and the file give a grid, the two must have the same sites, in any order.
    `problem` serves only to test the order of HEALPix pixels.
    """
    files_grid = build_grid(file.grid) if file.grid else None
    if file.points is not None:
        files_grid = _own_grid(file.points, path)
    if not (grid := build_grid(given.grid) if given.grid else files_grid):
        size = np.shape(file.colours)[1] * (2 if file.is_half else 1)  # type: ignore[arg-type]
        hint = "file:POINTS.txt" if file.is_half else " or ".join(_built_in(size))
        raise InputError(
            f"It does not say which grid its {size:,} sites lie on. "
            f"Add --grid, as in --grid {hint or 'file:POINTS.txt'}."
        )
    lawns = _whole(file, files_grid if files_grid and files_grid.size == grid.size else grid)
    if file.points is None and not file.is_order_sure:
        lawns = _in_ring_order(lawns, file, given, problem, files_grid or grid)
    if files_grid and files_grid is not grid:
        sites = nearest_sites(files_grid, grid.points)
        apart = np.abs(files_grid.points[sites] - grid.points).max(axis=1)
        if stray := np.count_nonzero(apart > SAME_SITE * grid.spacing):
            raise InputError(
                f"{stray:,} of its sites are not those of {grid.name}. Leave out --grid."
            )
        lawns = lawns[:, sites]
    return grid, lawns


def _problem(file: LawnFile, given: Given) -> Problem:
    """Return the problem to score, taking each part from the flags, the file or else a default."""
    if not (jump := given.jump or file.jump):
        raise InputError("It does not say its jump. Add --theta, as in --theta 0.29pi.")
    layers = len(file.outline.lawns if file.outline else np.asarray(file.colours))
    setup = given.setup or file.setup or (Setup.TWO_LAWN if layers == 2 else Setup.ANTIPODAL)
    if layers != setup.layers:
        raise InputError(
            f"It holds {counted(layers, 'lawn')}, and the {setup} setup needs {setup.layers}. "
            "Choose another --setup."
        )
    area = given.area or file.area or HALF
    check_area(setup, area)
    return Problem(setup, jump.with_kernel(given.kernel or file.kernel or COSINE), area=area)


def _result(file: LawnFile, path: Path, given: Given) -> Result:
    """Check that the file's lawns are valid for their problem, and return them scored.

    An outline is scored exactly, and is also sampled on a grid, unless the user asks for none or
    the grid cannot resolve the jitter (the spread of the jump's angle).
    """
    problem = _problem(file, given)
    jump = problem.jump
    given = given._replace(grid=given.grid and choose_grid(given.grid, jump, problem.area))
    details: Tree = {
        "analytic": False,
        "imported_from": storable(path.name),
        "winning_start": "imported",
    }
    outline_score = 0.0
    if file.outline:
        check_valid_in(problem, file.outline.lawns)
        outline_score = outline_probability(file.outline.lawns, problem)
        details["sharpening"] = {"start": storable(path.name), "origin": str(Origin.START)}
        why = unresolved_jitter(given.grid or AUTO, jump, problem.area)
        if why or given.grid == NO_GRID:
            bare = with_details(Result(problem, None, None, None, details), why_no_grid=why)
            return scored(bare, file.outline, outline_score)
        grid = build_grid(given.grid or choose_grid(AUTO, jump, problem.area))
        lawns = lawns_on(file.outline, grid, problem)
    else:
        grid, lawns = _on_grid(file, path, problem, given)
    problem.check_grid(grid)
    # A trivial jump is exactly 0 or π, so this picks out π, which lands on a site's antipode.
    if jump.is_trivial and jump.theta > 1:
        check_antipodes(Setup.ANTIPODAL, grid, "A jump of π")
    check_lawns(problem, grid, lawns)
    if marginal := check_resolution(jump, grid.name, grid.size):
        warn(marginal)
    score = probability(grid, lawns, jump)
    # The file's own P can be compared only if the user has kept its jump and kernel.
    is_as_made = file.jump and str(jump) == str(file.jump) and jump.kernel == file.kernel
    if is_as_made and file.probability is not None and abs(score - file.probability) > _AGREEMENT:
        warn(
            f"{path} gives its own score as {file.probability:.9f}, which differs from ours, "
            f"{score:.9f}. Check that --grid is the point file that made it."
        )
    result = Result(problem, grid, score, lawns, details)
    return scored(result, file.outline, outline_score) if file.outline else result


def imported(path: Path, given: Given) -> Result:
    """Return the scored result for the lawn in `path`. Every InputError names that file.

    This is the module's entry point.
    """
    try:
        return _result(read_lawn_file(path, given), path, given)
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from error
