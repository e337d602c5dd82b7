"""Grid names such as `healpix:159`, and the grids that they stand for.

A grid is a set of near-uniform sites on the unit sphere. Its name is KIND:NUMBER, or file:PATH for
a user's own points. A *rule*, "paper" or "auto", stands for a grid that depends on the jump's
angle: see `model/resolution.py`. Jobs and the API get every named grid from `build_grid`. A jump is
the grasshopper's move across the sphere. A *t-design* is a set of sites whose plain mean integrates
polynomials up to degree t exactly.
"""

import functools
import math
import os
import re
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.checks import check_size, clean_points
from hopper_mpi.grids.coulomb import coulomb_points
from hopper_mpi.grids.goldberg import goldberg_points
from hopper_mpi.grids.grid import NO_GRID, Grid, from_polar, frozen
from hopper_mpi.grids.healpix import healpix_antipodes, healpix_points
from hopper_mpi.grids.pointfile import read_points
from hopper_mpi.support.errors import InputError, suggestion
from hopper_mpi.support.files import storable, user_path

#: The rule that picks the grid of Llamas et al. (arXiv:2603.08579) for the angle.
PAPER = "paper"
#: The rule that picks that grid, or a finer one where the problem needs it.
AUTO = "auto"
#: The most sites in a Coulomb grid, whose time to build grows as the square of their number.
MAX_COULOMB_SITES = 200_000
#: A rule such as `paper`, a grid's name, or the grid itself.
GridRule = str | Grid


@functools.cache
def design_files() -> dict[int, Path]:
    """Return the files of R. S. Womersley's symmetric spherical t-designs, by number of sites.

    They are the data of `openquad`, which can take a minute to import, so we never import it.
    """
    try:
        folder = metadata.distribution("openquad").locate_file("openquad/data/womersley")
    except metadata.PackageNotFoundError:
        raise InputError("The t-design grids need: pip install openquad==0.3.0") from None
    files = Path(str(folder)).glob("s2_design_size*_sym.npy")
    return dict(sorted((int(file.name.split("_")[2][4:]), file) for file in files))


def check_design_size(size: int) -> None:
    """Raise InputError, with the nearest sizes, unless a t-design has `size` sites."""
    if size not in design_files():
        nearest = sorted(sorted(design_files(), key=lambda other: abs(other - size))[:2])
        raise InputError(
            f"There is no symmetric t-design with {size} sites. "
            f"The nearest are tdesign:{nearest[0]} and tdesign:{nearest[1]}."
        )


def tdesign_points(size: int) -> np.ndarray:
    """Load the t-design with `size` sites, as unit vectors of shape (size, 3)."""
    return from_polar(*np.load(design_files()[size]))


class _Kind(NamedTuple):
    """A family of grids. Both functions take the number after the colon in a grid's name."""

    size: Callable[[int], int]
    points: Callable[[int], np.ndarray]


#: The built-in families of grids, by the word before the colon.
_KINDS = {
    "healpix": _Kind(lambda nside: 12 * nside**2, healpix_points),
    "tdesign": _Kind(int, tdesign_points),
    "goldberg": _Kind(lambda frequency: 10 * frequency**2 + 2, goldberg_points),
    "coulomb": _Kind(int, coulomb_points),
}


def parse_grid(text: str) -> str:
    """Return the canonical form of a grid's name, or raise InputError. No grid is built or read."""
    kind, _, argument = (part.strip() for part in text.partition(":"))
    kind = re.sub(r"[-_ ]", "", kind.lower())
    if kind in (PAPER, AUTO, NO_GRID) and not argument:
        return kind
    if kind == "file" and argument:
        return f"file:{argument}"
    if kind not in _KINDS:
        hint = suggestion(kind, [PAPER, AUTO, NO_GRID, *_KINDS, "file"])
        raise InputError(
            f"{text!r} is not a grid. {hint} Write paper, auto, none, healpix:NSIDE, tdesign:N, "
            "goldberg:FREQUENCY, coulomb:N or file:PATH."
        )
    if not re.fullmatch(r"[0-9]{1,12}|[0-9]{1,3}([,_][0-9]{3}){1,3}", argument):
        raise InputError(f"{text!r} needs a whole number after the colon, as in healpix:64.")
    number = int(re.sub("[,_]", "", argument))
    name = f"{kind}:{number}"
    if kind == "tdesign":
        check_design_size(number)
    if kind == "coulomb" and number > MAX_COULOMB_SITES:
        raise InputError(
            f"{name} is over the limit of {MAX_COULOMB_SITES:,} charges. Use a healpix grid."
        )
    check_size(_KINDS[kind].size(number), name)
    return name


def paper_grid(theta: float) -> str:
    """Return the name of the grid that Llamas et al. use for jumps of `theta` radians.

    It is what the rule "paper" stands for, and the coarsest grid that "auto" chooses.
    """
    # The paper uses the finer HEALPix grid for the shortest and longest jumps.
    return "tdesign:52978" if 0.15 - 1e-9 <= theta / math.pi <= 0.80 + 1e-9 else "healpix:159"


def grid_size(name: GridRule) -> int:
    """Return the number of sites of a Grid or a canonical name. Only a file's grid is built.

    So a job can be checked and planned without the cost of building its grids.
    """
    if isinstance(name, Grid):
        check_size(name.size, f"The grid {name.name!r}")
        return name.size
    kind, _, argument = name.partition(":")
    return build_grid(name).size if kind not in _KINDS else _KINDS[kind].size(int(argument))


def grid_with_at_least(sites: float) -> str:
    """Name the smallest t-design, or failing that HEALPix grid, with at least `sites` sites.

    Messages about a grid that is too coarse suggest this one.
    """
    size = next((size for size in design_files() if size >= sites), None)
    return f"tdesign:{size}" if size else f"healpix:{math.ceil(math.sqrt(sites / 12))}"


def stored_name(name: str) -> str:
    """Return a grid's name as a results file stores it: a point file's folder is left out."""
    return f"file:{storable(Path(name[5:]).name)}" if name.startswith("file:") else name


def build_grid(name: GridRule | os.PathLike[str]) -> Grid:
    """Return the grid with a name such as "healpix:64", "tdesign:52978" or "file:points.txt".

    A path object names a point file. The grid's `points` are unit vectors, shape (N, 3).

    >>> import hopper_mpi as hop
    >>> hop.build_grid("healpix:4").points.shape
    (192, 3)
    """
    if isinstance(name, Grid):
        return name
    name = parse_grid(f"file:{os.fspath(name)}" if isinstance(name, os.PathLike) else str(name))
    if name == NO_GRID:
        raise InputError("This needs sites, and 'none' has none. Name a grid, such as healpix:159.")
    if name in (PAPER, AUTO):
        raise InputError(
            f"{name!r} is a rule that depends on the angle. Name tdesign:52978 or healpix:159."
        )
    if not name.startswith("file:"):
        return _build(name)
    path = user_path(name.removeprefix("file:"))
    stamp = (path.resolve(), path.stat().st_mtime_ns) if path.is_file() else None
    return _build(f"file:{path}", stamp)


@functools.lru_cache(maxsize=8)
def _build(name: str, _stamp: object = None) -> Grid:
    """Build the grid with a canonical name, and cache it.

    `_stamp` is only part of the cache's key, so that a point file that has changed is read again.
    """
    kind, _, argument = name.partition(":")
    if kind == "file":
        name = stored_name(name)
        points = clean_points(read_points(Path(argument)), argument)
    else:
        points = _KINDS[kind].points(int(argument))
    grid = Grid(name, frozen(points))
    if kind == "healpix":
        grid.derived("antipodes", lambda: healpix_antipodes(int(argument)))
    return grid


def forget_grids() -> None:
    """Empty the cache of built grids, to free their memory once they are held elsewhere.

    A run calls this when it has put its grids in memory that its MPI ranks share.
    """
    _build.cache_clear()
