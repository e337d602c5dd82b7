"""Reading a user's points, as coordinates or as angles."""

import math
from pathlib import Path

import numpy as np

from hopper_mpi.grids.grid import from_polar
from hopper_mpi.grids.numbers import read_arrays, read_table, read_unpacked
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import decode

#: Names of an angle that runs from pole to pole, and whether it counts from the equator.
_UPRIGHT = {
    "polar": False,
    "colat": False,
    "colatitude": False,
    "lat": True,
    "latitude": True,
    "dec": True,
}


def read_points(path: Path) -> np.ndarray:
    """The file's points as float64, shape (N, 3), not yet checked as a grid."""
    data = read_unpacked(path, "point file")
    if (arrays := read_arrays(data, path)) is None:
        table, names = read_table(decode(data, path), path)
    else:
        table, names = _from_arrays(arrays, path)
    if {"x", "y", "z"} <= set(names):
        return np.ascontiguousarray(table[:, list(map(names.index, "xyz"))])
    if set(names) & set("xyz"):
        raise InputError(f"{path} has a header that names only some of x, y and z. Give all three.")
    if names[:1] == [""]:
        table, names = table[:, 1:], names[1:]
    if table.shape[1] == 1 and len(table) % 3 == 0:  # one number a line, as Hardin and Sloane have
        return table.reshape(-1, 3)
    if table.shape[1] == 2 or (table.shape[1] == 3 and set(names) & {"theta", *_UPRIGHT}):
        own = [
            n for n, name in enumerate(names) if name not in ("w", "weight", "weights", "r")
        ] or [0, 1]
        return _from_angles(table[:, own[:2]], [names[n] for n in own[:2]] if names else [], path)
    is_unit = np.abs(np.linalg.norm(table[:, :3], axis=1) - 1).max() < 0.01
    if table.shape[1] == 3 or (table.shape[1] == 4 and is_unit and (table[:, 3] > 0).all()):
        return np.ascontiguousarray(table[:, :3])
    raise InputError(
        f"{path} has {len(table):,} rows of {table.shape[1]:,} numbers. Give three columns, or a "
        "header that names x, y and z among more."
    )


def _from_arrays(arrays: dict[str, np.ndarray], path: Path) -> tuple[np.ndarray, list[str]]:
    if (
        len(arrays) > 1
        and len({one.shape for one in arrays.values()}) == 1
        and all(one.ndim == 1 for one in arrays.values())
    ):
        return np.column_stack(list(arrays.values())).astype(np.float64), [
            name.lower() for name in arrays
        ]
    tables = {
        name: one for name, one in arrays.items() if one.ndim == 2 and 2 <= min(one.shape) <= 4
    }
    if len(tables) != 1 and "points" not in tables:
        shapes = ", ".join(str(one.shape) for one in list(arrays.values())[:4])
        raise InputError(
            f"{path} holds arrays of shape {shapes}. "
            "Save one of x, y, z coordinates, of shape (N, 3)."
        )
    table = tables.get("points", next(iter(tables.values()))).astype(np.float64)
    return (table if len(table) >= table.shape[1] else table.T), []


def _from_angles(table: np.ndarray, names: list[str], path: Path) -> np.ndarray:
    """Points that cover the sphere tell their own convention, by how far each column ranges."""
    spans, lowest = np.ptp(table, axis=0), table.min(axis=0)
    named = [n for n, name in enumerate(names) if name in _UPRIGHT]
    half = 180 if np.abs(table).max() > 7 else math.pi
    upright = named[0] if named else int(np.argmin(spans))
    from_equator = _UPRIGHT[names[upright]] if named else lowest[upright] < 0
    polar = (half / 2 - table[:, upright] if from_equator else table[:, upright]) * (math.pi / half)
    is_clear = (
        named or 0.6 * half < spans[upright] <= 1.001 * half < spans[1 - upright] <= 2.001 * half
    )
    if not (is_clear and polar.min() >= -1e-3 and polar.max() <= math.pi + 1e-3):
        raise InputError(
            f"{path} has two angles a line, but their ranges fit no one convention. Add a header: "
            "'polar azimuth' or 'latitude longitude', in either order, in radians or degrees."
        )
    return from_polar(polar, table[:, 1 - upright] * (math.pi / half))
