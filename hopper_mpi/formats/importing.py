"""Scoring a user's lawn, and storing it as a result."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hopper_mpi.formats.lawnfile import LawnFile, read_lawn
from hopper_mpi.grids.blocks import nearest_sites
from hopper_mpi.grids.catalogue import AUTO, build_grid, parse_grid
from hopper_mpi.grids.checks import clean_points
from hopper_mpi.grids.grid import Grid
from hopper_mpi.grids.tdesign import design_files
from hopper_mpi.model.jump import Jump, parse_jump
from hopper_mpi.model.kernels import parse_kernel
from hopper_mpi.model.probability import probability
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.resolution import check_resolution, choose_grid
from hopper_mpi.model.setups import Setup, check_antipodes, check_lawns, parse_setup
from hopper_mpi.outlines.sampling import lawns_on
from hopper_mpi.outlines.score import sharp_probability
from hopper_mpi.outlines.validity import check_outline
from hopper_mpi.store.result import Result, Tree, result_at
from hopper_mpi.support.errors import InputError, warn
from hopper_mpi.support.files import storable
from hopper_mpi.support.spelling import counted


def _bits(colours: np.ndarray) -> np.ndarray:
    """From 0 and 1, ±1, or true and false."""
    off = -1 if np.count_nonzero(colours == -1) > np.count_nonzero(colours == 0) else 0
    if stray := np.count_nonzero((colours != 1) & (colours != off)):
        raise InputError(
            f"{stray:,} sites have a colour other than {off} and 1. "
            "Use 0 and 1, ±1, or true and false."
        )
    return (colours == 1).astype(np.uint8)


def _built_in(size: int) -> list[str]:
    names = [f"healpix:{nside}" for nside in [round((size / 12) ** 0.5)] if 12 * nside**2 == size]
    return names + [f"tdesign:{size}"] * (size in design_files())


def _own_grid(points: np.ndarray, path: Path) -> Grid:
    """A built-in grid keeps its name."""
    for grid in map(build_grid, _built_in(len(points))):
        if np.abs(grid.points - points).max() < 1e-5:
            return grid
    return Grid(f"file:{storable(path.name)}", clean_points(points, str(path)))


def _on_grid(file: LawnFile, path: Path, name: str | None) -> tuple[Grid, np.ndarray]:
    """The grid, and the file's lawns in the order of its sites."""
    assert file.colours is not None
    lawns, own = _bits(file.colours), None
    if file.points is not None or file.grid:
        own = build_grid(file.grid or "") if file.points is None else _own_grid(file.points, path)
    if not (own or name):
        size = lawns.shape[1] * (1 + file.is_half)
        hint = " or ".join(_built_in(size)) or "file:POINTS.txt"
        raise InputError(
            f"It does not say which grid its {size:,} sites lie on. "
            f"Add --grid, as in --grid {hint}."
        )
    grid = build_grid(name) if name else own
    assert grid
    if file.is_half and 2 * lawns.shape[1] == grid.size:
        half = grid.size // 2
        if stray := np.count_nonzero(
            np.abs(grid.points[:half] + grid.points[half:]).max(axis=1) > 1e-6
        ):
            raise InputError(
                f"Its sites follow a point file whose row i + N/2 is the antipode of row i, but "
                f"{2 * stray:,} sites of {grid.name} do not. Give that file, as --grid file:PATH."
            )
    lawns = np.hstack([lawns, 1 - lawns]) if file.is_half else lawns
    if lawns.shape[1] != grid.size:
        raise InputError(
            f"It has {lawns.shape[1]:,} sites and {grid.name} has {grid.size:,}, so "
            f"{abs(lawns.shape[1] - grid.size):,} sites do not fit. Give its own grid."
        )
    if own and own is not grid:
        sites = nearest_sites(own, grid.points)
        if stray := np.count_nonzero(
            np.abs(own.points[sites] - grid.points).max(axis=1) > 0.05 * grid.spacing
        ):
            raise InputError(
                f"{stray:,} of its sites are not those of {grid.name}. Leave out --grid."
            )
        lawns = lawns[:, sites]
    return grid, lawns


def _result(
    file: LawnFile, path: Path, jump: Jump, setup_name: str | None, grid_name: str | None
) -> Result:
    layers = len(file.outline.lawns if file.outline else np.asarray(file.colours))
    setup = parse_setup(setup_name or file.setup or ("two_lawn" if layers == 2 else "antipodal"))
    if layers != setup.layers:
        raise InputError(
            f"It holds {counted(layers, 'lawn')}, and the {setup} setup needs {setup.layers}."
        )
    name = grid_name and choose_grid(parse_grid(grid_name), jump)
    sharp: Tree = {}
    if file.outline:
        check_outline(file.outline.lawns, setup.is_antipodal)
        grid = build_grid(name or choose_grid(AUTO, jump))
        lawns = lawns_on(file.outline, grid, setup)
        exact = sharp_probability(file.outline.lawns, Problem(setup, jump))
        sharp = {"outline": file.outline, "sharp_probability": exact}
    else:
        grid, lawns = _on_grid(file, path, name)
    Problem(setup, jump).check_grid(grid)
    if jump.is_trivial and jump.theta > 1:
        check_antipodes(Setup.ANTIPODAL, grid)
    check_lawns(setup, grid, lawns)
    if marginal := check_resolution(jump, grid.name, grid.size):
        warn(marginal)
    details = {"analytic": False, "imported_from": storable(path.name), "winning_start": "imported"}
    return replace(
        result_at(Problem(setup, jump), grid, probability(grid, lawns, jump), lawns, details),
        **sharp,
    )


def imported(
    path: Path, theta: str | None, setup: str | None, grid: str | None, kernel: str | None
) -> Result:
    """What is given overrides what the file says."""
    given, file = theta and parse_jump(theta), read_lawn(path)
    if not (jump := given or file.jump):
        raise InputError(f"{path} does not say its jump. Add --theta, as in --theta 0.29pi.")
    jump = replace(jump, kernel=parse_kernel(kernel or file.kernel or "cosine"))
    try:
        return _result(file, path, jump, setup, grid)
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
