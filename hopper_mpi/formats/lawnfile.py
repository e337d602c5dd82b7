"""Reading a user's lawn: a table, an array, a HEALPix map, an outline or a checkpoint."""

import io
import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hopper_mpi.formats.shapes import read_shape
from hopper_mpi.grids.checks import MAX_SITES
from hopper_mpi.grids.numbers import read_arrays, read_table, read_unpacked
from hopper_mpi.model.jump import Jump, parse_jump, to_jump
from hopper_mpi.outlines.outline import Outline
from hopper_mpi.store.result import outline_from
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import decode

_KINDS = {"complementary": "antipodal", "independent": "two_lawn", "fixed-density": "non_antipodal"}


@dataclass(frozen=True)
class LawnFile:
    """Whatever the file says. `colours` has shape (lawns, sites), in any spelling."""

    colours: np.ndarray | None = None
    points: np.ndarray | None = None
    grid: str | None = None
    setup: str | None = None
    jump: Jump | None = None
    kernel: str | None = None
    outline: Outline | None = None
    #: The colours are those of the grid's first half, whose antipodes follow in the same order.
    is_half: bool = False


def _from_columns(table: np.ndarray, names: list[str]) -> LawnFile:
    """Columns for one or two lawns, after x, y and z if those are there."""
    if {"x", "y", "z"} <= set(names):
        own = [n for n, name in enumerate(names) if name.startswith("lawn")]
        own = sorted(own, key=lambda n: names[n]) or [
            n for n, name in enumerate(names) if name not in ("x", "y", "z", "")
        ]
        table = table[:, [*map(names.index, "xyz"), *own]]
    elif names[:1] == [""]:  # a row number, as pandas writes it
        table = table[:, 1:]
    if table.shape[1] in (1, 2):
        return LawnFile(table.T)
    if table.shape[1] not in (4, 5):
        raise InputError(
            f"It has {table.shape[1]:,} columns. Give one for each lawn, alone or after x, y and z."
        )
    return LawnFile(table[:, 3:].T, np.ascontiguousarray(table[:, :3], np.float64))


def _from_map(data: bytes) -> LawnFile:
    import healpy
    from astropy.io import fits

    with warnings.catch_warnings(action="ignore"), fits.open(io.BytesIO(data)) as file:
        header = dict(file[1].header)
        ordering = str(header.get("ORDERING", "")).strip().upper()
        if (
            not ordering.startswith(("RING", "NEST"))
            or 12 * header.get("NSIDE", 0) ** 2 > MAX_SITES
        ):
            raise InputError(
                "A map needs an nside of up to 2048, and ORDERING set to RING or NESTED."
            )
        maps = np.atleast_2d(healpy.read_map(file, field=None))
    jump = parse_jump(header["MIX"]) if "MIX" in header else None
    jump = jump or (to_jump(header["THETA"]) if "SETUP" in header and "THETA" in header else None)
    grid = f"healpix:{healpy.npix2nside(maps.shape[1])}"
    return LawnFile(
        maps, grid=grid, setup=header.get("SETUP"), jump=jump, kernel=header.get("KERNEL")
    )


def _from_checkpoint(variables: Any, attributes: Any) -> LawnFile:
    """As xarray writes them for llamas7/grasshopper: NetCDF-3, or NetCDF-4, which is HDF5."""
    from hopper_mpi.store.reader import plain

    name = next((name for name in ("best_spins", "best_system") if name in variables), None)
    facts = {key: plain(value) for key, value in attributes.items()}
    if not name or facts.get("kind") not in _KINDS:
        raise InputError(
            "It is no checkpoint with 'best_spins' or 'best_system', and a known 'kind'. "
            "For a results file, use 'merge'."
        )
    if np.prod(variables[name].shape) > MAX_SITES:
        raise InputError(f"Its lawn is over the limit of {MAX_SITES:,} sites.")
    angles = json.loads(facts.get("jump_distances_json", "null")) or [facts["jump_distance"]]
    jump = to_jump(angles[0])
    if len(angles) > 1:
        # Its shells score Σ w sin θ P(θ) / Σ w sin θ. With θ = 0, it is a plain mixture.
        weights = np.array(json.loads(facts["jump_weights_json"]), float)
        weights *= np.sin(angles) if min(angles) > 0 else 1
        jump = Jump.mixing(zip(angles, weights / (weights.sum() or 1), strict=True))
    colours = np.array(variables[name][:]).reshape(variables[name].shape[0], -1).T
    return LawnFile(
        colours, setup=_KINDS[facts["kind"]], jump=jump, is_half=facts["kind"] != "fixed-density"
    )


def _from_binary(data: bytes, path: Path) -> LawnFile | None:
    if data.startswith(b"SIMPLE  ="):
        return _from_map(data)
    if data.startswith(b"\x89HDF"):
        import h5py

        with h5py.File(io.BytesIO(data)) as file:
            return _from_checkpoint(file, file.attrs)
    if data.startswith((b"CDF\x01", b"CDF\x02")):
        from scipy.io import netcdf_file

        with netcdf_file(io.BytesIO(data)) as file:
            return _from_checkpoint(file.variables, file._attributes)
    if data.startswith((b"\x89PNG", b"%PDF")):
        raise InputError(
            "A picture cannot be read back. Export the lawn as .csv, .fits or .geojson."
        )
    if (arrays := read_arrays(data, path)) is None:
        return None
    if len(arrays) != 1 or (array := np.atleast_2d(*arrays.values())).ndim != 2:
        raise InputError("Give one array, with a row or a column for each lawn.")
    return _from_columns(array if len(array) >= array.shape[1] else array.T, [])


def read_lawn(path: Path) -> LawnFile:
    data = read_unpacked(path, "lawn file")
    try:
        if found := _from_binary(data, path):
            return found
        if (text := decode(data, path)).lstrip().startswith(("{", "<")):
            shape = read_shape(text)
            outline = outline_from(shape, 1 + (shape["setup"] == "two_lawn"))
            return LawnFile(setup=shape["setup"], jump=Jump.mixing(shape["jump"]), outline=outline)
        return _from_columns(*read_table(text, path))
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
    except Exception as error:  # a damaged file fails in many ways, in each of these libraries
        raise InputError(f"{path} is damaged, or is no lawn ({error}). Save it again.") from None
